/* Reading in steps, REFRESH, and the ME's side. The arguments are the demo's card image, that card
 * with 7 calls, the demo's store, and objects that format version 1 has saved. */

#include "common.h"

static const char UE[] = "mcptt-ue-config", PROFILE[] = "mcptt-user-profile", CALLS[] = "Common/PrivateCall/MaxCallN10";
static const char ADA[] = "sip:ada.reyes@northgate.example#1";
static char text[4096];
static simfirst_buffer buffer = {text, sizeof text, 0};

static simfirst_config *resolved(simfirst_device *device) {
    simfirst_config *config = NULL;
    OK(simfirst_resolve(device, &config));
    return config;
}

/* -1 if there is no such value. */
static int64_t number(simfirst_config *config, const char *mo, const char *path) {
    const simfirst_node *root;
    int64_t value = -1;
    if (simfirst_config_object(config, mo, NULL, &root) == SIMFIRST_OK) simfirst_get_int(root, path, &value, NULL);
    simfirst_config_free(config);
    return value;
}

static void note_change(void *context, const simfirst_change *change) {
    int64_t before = 0, after = 0;
    OK(simfirst_get_int(change->before, "", &before, NULL)), OK(simfirst_get_int(change->after, "", &after, NULL));
    snprintf(context, 200, "%s '%s' %s %d %d", change->mo, change->id, change->path, (int)before, (int)after);
}

static void steps_and_refresh(struct bytes image, struct bytes newer, bool by_files) {
    simfirst_device *device = simfirst_device_new();
    simfirst_reader *reader;
    simfirst_config *stepped, *refreshed;
    simfirst_card *card;
    simfirst_need need;
    size_t all, again;
    bool may_differ;
    char change[200] = "";

    OK(simfirst_card_from_image(image.data, image.length, &card));
    OK(simfirst_device_insert_card(device, simfirst_card_transmit, card, SIMFIRST_T0));
    simfirst_config *waited = resolved(device);
    OK(by_files ? simfirst_reader_for_files(&reader) : simfirst_reader_for_apdus(SIMFIRST_T0, "1234", &reader));

    /* A failure is never an empty card, and an answer that comes after a cancel is not taken. */
    OK(simfirst_reader_next(reader, &need));
    EXPECT(simfirst_resolve_from(device, reader, &stepped) == SIMFIRST_CARD_ERROR);
    OK(simfirst_reader_failed(reader, need.step)), OK(serve(reader, card, &all));
    EXPECT(simfirst_resolve_from(device, reader, &stepped) == SIMFIRST_CARD_ERROR && *simfirst_device_error(device));
    OK(simfirst_reader_cancel(reader));
    EXPECT(simfirst_reader_absent(reader, need.step) == SIMFIRST_NOT_FOUND);

    OK(serve(reader, card, &all)), OK(simfirst_resolve_from(device, reader, &stepped));
    EXPECT(changes(waited, stepped) == 0 && changes(NULL, stepped) > 50);

    OK(simfirst_reader_refresh(reader, BYTES("\xD0\x10\x81\x03\x01\x01\x01\x82\x02\x81\x82\x92\x05\x01\x3F\x00\x2F\xE2"), &may_differ));
    EXPECT(!may_differ);
    modem_offer_refresh(card);
    OK(simfirst_card_update(card, newer.data, newer.length));
    EXPECT(modem_poll(card, &buffer));
    OK(simfirst_reader_refresh(reader, buffer.data, buffer.length, &may_differ));
    OK(serve(reader, card, &again)), OK(simfirst_resolve_from(device, reader, &refreshed));
    OK(simfirst_config_changes(stepped, refreshed, note_change, change));
    EXPECT(may_differ && again < all && changes(stepped, refreshed) == 1);
    EXPECT(!strcmp(change, "mcptt-ue-config '' Common/PrivateCall/MaxCallN10 2 7"));

    simfirst_file file, imsi = {SIMFIRST_IN_USIM, {0x3F00, 0x7FFF, 0x6F07}, 3};
    OK(simfirst_file_to_watch(0, &file));
    EXPECT(file.application == SIMFIRST_IN_USIM && file.depth == 3 && file.path[1] == 0x7FFF && file.path[2] == 0x6F38);
    EXPECT(simfirst_file_to_watch(18, &file) == SIMFIRST_OK && simfirst_file_to_watch(19, &file) == SIMFIRST_NOT_FOUND);
    OK(simfirst_reader_file_changed(reader, &imsi, &may_differ)), EXPECT(!may_differ);
    file.path[1] = 0x7FF0, file.path[2] = 0x6F38, file.depth = 3;
    OK(simfirst_reader_file_changed(reader, &file, &may_differ)), EXPECT(may_differ);
    OK(simfirst_reader_file_changed(reader, NULL, &may_differ)), EXPECT(may_differ);
    imsi.depth = 9, EXPECT(simfirst_reader_file_changed(reader, &imsi, &may_differ) == SIMFIRST_BAD_ARGUMENT);

    simfirst_config_free(waited), simfirst_config_free(stepped), simfirst_config_free(refreshed);
    simfirst_reader_free(reader), simfirst_device_free(device), simfirst_card_free(card);
}

static void edits(void) {
    simfirst_device *device = simfirst_device_new();
    OK(simfirst_device_set_value(device, UE, NULL, CALLS, "5"));
    EXPECT(simfirst_device_set_value(device, UE, NULL, CALLS, "999") == SIMFIRST_BAD_INPUT && strstr(simfirst_device_error(device), "999"));
    EXPECT(simfirst_device_set_value(device, UE, NULL, "Comon", "1") == SIMFIRST_BAD_INPUT);
    EXPECT(number(resolved(device), UE, CALLS) == 5);
    OK(simfirst_device_delete_value(device, UE, NULL, "Common"));
    EXPECT(simfirst_device_delete_value(device, UE, NULL, CALLS) == SIMFIRST_NOT_FOUND && number(resolved(device), UE, CALLS) == -1);

    OK(simfirst_device_set_value(device, PROFILE, ADA, "Common/MCPTTGroupCall/MaxSimultaneousCallsN6", "3"));
    OK(simfirst_device_set_value(device, PROFILE, "sip:bo@x#1", "Common/MCPTTGroupCall/MaxSimultaneousCallsN6", "4"));
    EXPECT(simfirst_device_set_value(device, PROFILE, NULL, "Common/MCPTTGroupCall/MaxSimultaneousCallsN6", "5") == SIMFIRST_AMBIGUOUS);
    /* A profile without its user would be everybody's. */
    EXPECT(simfirst_device_delete_value(device, PROFILE, ADA, "Common/MCPTTUserID") == SIMFIRST_BAD_INPUT);
    OK(simfirst_device_remove_object(device, PROFILE, ADA));
    EXPECT(simfirst_device_remove_object(device, PROFILE, ADA) == SIMFIRST_NOT_FOUND);
    EXPECT(number(resolved(device), PROFILE, "Common/MCPTTGroupCall/MaxSimultaneousCallsN6") == 4);
    simfirst_device_free(device);
}

static void counters(void) {
    simfirst_device *device = simfirst_device_new();
    simfirst_counter counter = {0x0000A1, 1, 2}, found;
    simfirst_source place;
    simfirst_reader *reader;
    simfirst_card *card;
    size_t count;

    OK(simfirst_device_set_counter(device, &counter, &place)), EXPECT(place == SIMFIRST_SOURCE_ME);
    OK(simfirst_device_get_counter(device, 0xA1, &found, NULL)), EXPECT(found.ptk_id == 1 && found.counter == 2);
    EXPECT(simfirst_device_get_counter(device, 0x1000000, &found, NULL) == SIMFIRST_BAD_ARGUMENT);

    /* A card that has the file takes the counter over, and the ME's older one does not come back. */
    OK(simfirst_card_new(SIMFIRST_T0, &card));
    OK(simfirst_reader_for_files(&reader)), OK(serve(reader, card, &count));
    EXPECT(simfirst_reader_counter_file(reader, &counter, &buffer) == SIMFIRST_NOT_FOUND);
    OK(simfirst_card_write(card, BYTES("{\"prose-public-safety\": {\"GroupCounters/[0000B2]\": {\"PTKID\": 9, \"Counter\": 8}}}")));
    OK(simfirst_device_insert_card(device, simfirst_card_transmit, card, SIMFIRST_T0));
    counter.counter = 0x0304;
    bool may_differ;
    OK(simfirst_reader_file_changed(reader, NULL, &may_differ));
    EXPECT(simfirst_reader_counter_file(reader, &counter, &buffer) == SIMFIRST_CARD_ERROR);
    OK(serve(reader, card, &count)), OK(simfirst_reader_get_counter(reader, 0xB2, &found)), EXPECT(found.counter == 8);
    OK(simfirst_reader_counter_file_without(reader, 0xB2, &buffer)), EXPECT(text[0] == '\xFF');
    /* Content from the same reading would undo that. */
    EXPECT(simfirst_reader_counter_file(reader, &counter, &buffer) == SIMFIRST_CARD_ERROR);
    OK(serve(reader, card, &count)), EXPECT(count == 1), OK(simfirst_reader_counter_file(reader, &counter, &buffer));
    EXPECT(!memcmp(text, "\x80\x07\x00\x00\xB2\x00\x09\x00\x08\x80\x07\x00\x00\xA1\x00\x01\x03\x04\xFF", 19));

    OK(simfirst_device_set_counter(device, &counter, &place)), EXPECT(place == SIMFIRST_SOURCE_USIM);
    OK(simfirst_device_get_counter(device, 0xA1, &found, &place)), EXPECT(found.counter == 0x0304 && place == SIMFIRST_SOURCE_USIM);
    OK(simfirst_device_remove_counter(device, 0xB2)), EXPECT(simfirst_device_remove_counter(device, 0xB2) == SIMFIRST_NOT_FOUND);
    OK(simfirst_device_remove_card(device));
    EXPECT(simfirst_device_get_counter(device, 0xA1, &found, NULL) == SIMFIRST_NOT_FOUND);
    simfirst_reader_free(reader), simfirst_device_free(device), simfirst_card_free(card);
}

static int count_of(simfirst_device *device) {
    simfirst_counter found;
    return simfirst_device_get_counter(device, 7, &found, NULL) == SIMFIRST_OK ? found.counter : -1;
}

static void counters_never_go_back(void) {
    static const char PROSE[] = "prose-public-safety", DOCUMENT[] = "{\"prose-public-safety\": {\"Ext/version\": 1}}";
    static uint8_t older[999], newer[999];
    simfirst_buffer saves[] = {{older, sizeof older, 0}, {newer, sizeof newer, 0}};
    simfirst_device *device = simfirst_device_new(), *restarted = simfirst_device_new();

    OK(simfirst_device_set_counter(device, &(simfirst_counter){7, 1, 100}, NULL));
    OK(simfirst_device_add_document(device, NULL, BYTES(DOCUMENT))), OK(simfirst_device_save(device, &saves[0]));
    EXPECT(count_of(device) == 100 && number(resolved(device), PROSE, "Ext/version") == 1);
    OK(simfirst_device_set_counter(device, &(simfirst_counter){7, 1, 500}, NULL));
    OK(simfirst_device_remove_object(device, PROSE, NULL));
    EXPECT(count_of(device) == 500 && number(resolved(device), PROSE, "Ext/version") == -1);
    OK(simfirst_device_add_document(device, NULL, BYTES(DOCUMENT)));
    OK(simfirst_device_set_value(device, UE, NULL, CALLS, "5")), OK(simfirst_device_save(device, &saves[1]));

    /* The factory's documents come first, and what was saved replaces them. */
    OK(simfirst_device_add_document(restarted, NULL, BYTES(DOCUMENT))), OK(simfirst_device_set_value(restarted, UE, NULL, CALLS, "1"));
    OK(simfirst_device_add_saved(restarted, newer, saves[1].length)), OK(simfirst_device_add_saved(restarted, older, saves[0].length));
    EXPECT(count_of(restarted) == 500 && number(resolved(restarted), UE, CALLS) == 5);
    EXPECT(number(resolved(restarted), PROSE, "Ext/version") == 1);
    simfirst_device_free(device), simfirst_device_free(restarted);
}

static void an_answer_about_the_old_card_is_not_taken_for_the_new(void) {
    simfirst_reader *reader;
    simfirst_need old, new;
    OK(simfirst_reader_for_files(&reader)), OK(simfirst_reader_next(reader, &old)), simfirst_reader_free(reader);
    OK(simfirst_reader_for_files(&reader)), OK(simfirst_reader_next(reader, &new));
    EXPECT(simfirst_reader_absent(reader, old.step) == SIMFIRST_NOT_FOUND);
    simfirst_reader_free(reader);
}

static void saving(struct bytes released) {
    simfirst_device *device = simfirst_device_new(), *restarted = simfirst_device_new();
    simfirst_buffer ask = {NULL, 0, 0};
    OK(simfirst_device_set_value(device, UE, NULL, CALLS, "5"));
    EXPECT(simfirst_device_save(device, &ask) == SIMFIRST_SHORT_BUFFER);
    memset(text, 0xFF, sizeof text);
    OK(simfirst_device_save(device, &buffer)), EXPECT(buffer.length == ask.length);
    text[buffer.length - 6] ^= 1;
    EXPECT(simfirst_device_add_saved(restarted, buffer.data, buffer.length) == SIMFIRST_BAD_INPUT);
    text[buffer.length - 6] ^= 1;
    OK(simfirst_device_add_saved(restarted, buffer.data, sizeof text));
    EXPECT(number(resolved(restarted), UE, CALLS) == 5);

    OK(simfirst_device_remove_object(restarted, UE, NULL));
    OK(simfirst_device_add_saved(restarted, released.data, released.length));
    EXPECT(number(resolved(restarted), UE, CALLS) == 4);
    simfirst_device_free(device), simfirst_device_free(restarted);
}

static void remote_management(const char *store) {
    static const char MESSAGE[] =
        "<SyncML><SyncBody><Replace><CmdID>1</CmdID><Item>"
        "<Target><LocURI>./mcptt-ue-config/1/Common/PrivateCall/MaxCallN10</LocURI></Target><Data>6</Data>"
        "</Item></Replace></SyncBody></SyncML>";
    simfirst_device *device = simfirst_device_new();
    const char *reply;
    EXPECT(simfirst_device_run_dm(device, "hq", BYTES(MESSAGE), &reply) == SIMFIRST_STORE_ERROR);
    OK(simfirst_device_open_store(device, store));
    EXPECT(simfirst_device_set_value(device, UE, NULL, CALLS, "5") == SIMFIRST_STORE_ERROR);
    EXPECT(simfirst_device_run_dm(device, "hq", BYTES("<html/>"), &reply) == SIMFIRST_BAD_INPUT);
    EXPECT(simfirst_device_run_dm(device, "h q", BYTES(MESSAGE), &reply) == SIMFIRST_BAD_INPUT);
    OK(simfirst_device_run_dm(device, "hq", BYTES(MESSAGE), &reply));
    EXPECT(strstr(reply, "<Data>200</Data>") && number(resolved(device), UE, CALLS) == 6);
    simfirst_device_free(device);
}

static void nulls(void) {
    const simfirst_status all[] = {
        simfirst_reader_for_files(NULL), simfirst_reader_for_apdus(0, NULL, NULL), simfirst_reader_next(NULL, NULL),
        simfirst_reader_supply(NULL, 0, NULL, 0), simfirst_reader_absent(NULL, 0), simfirst_reader_failed(NULL, 0),
        simfirst_reader_cancel(NULL), simfirst_reader_refresh(NULL, NULL, 0, NULL), simfirst_reader_file_changed(NULL, NULL, NULL),
        simfirst_reader_counter_file(NULL, NULL, NULL), simfirst_file_to_watch(0, NULL), simfirst_resolve_from(NULL, NULL, NULL),
        simfirst_config_changes(NULL, NULL, NULL, NULL), simfirst_card_update(NULL, NULL, 0),
        simfirst_reader_get_counter(NULL, 0, NULL), simfirst_reader_counter_file_without(NULL, 0, NULL),
        simfirst_device_remove_object(NULL, NULL, NULL), simfirst_device_set_value(NULL, NULL, NULL, NULL, NULL),
        simfirst_device_delete_value(NULL, NULL, NULL, NULL), simfirst_device_save(NULL, NULL), simfirst_device_add_saved(NULL, NULL, 0),
        simfirst_device_get_counter(NULL, 0, NULL, NULL), simfirst_device_set_counter(NULL, NULL, NULL),
        simfirst_device_remove_counter(NULL, 0), simfirst_device_run_dm(NULL, NULL, NULL, 0, NULL),
    };
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) EXPECT(all[i] == SIMFIRST_BAD_ARGUMENT);
    simfirst_reader_free(NULL);
}

int main(int count, char **arguments) {
    if (count != 5) return 2;
    struct bytes image = read_file(arguments[1]), newer = read_file(arguments[2]), saved = read_file(arguments[4]);
    steps_and_refresh(image, newer, true);
    steps_and_refresh(image, newer, false);
    edits();
    counters();
    counters_never_go_back();
    an_answer_about_the_old_card_is_not_taken_for_the_new();
    saving(saved);
    remote_management(arguments[3]);
    nulls();
    free(image.data), free(newer.data), free(saved.data);
    return failures > 0;
}

/* Every function of the C library, on the demo's card image and store, which are the arguments.
 * It deletes the store. */

#include <math.h>
#include <stdio.h>
#include <string.h>

#include <simfirst.h>

static int failures;

#define EXPECT(condition) ((condition) ? 0 : (failures++, fprintf(stderr, "line %d: %s\n", __LINE__, #condition)))
#define OK(call) EXPECT((call) == SIMFIRST_OK)
#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1

static char text[256], more[256];
static simfirst_buffer buffer = {text, sizeof text, 0}, second = {more, sizeof more, 0};
static const char HARBOUR[] = "sip:harbour@northgate.example";

static int has_diagnostic(const simfirst_config *config, const char *code, simfirst_severity wanted) {
    simfirst_severity severity;
    for (size_t i = 0; simfirst_config_diagnostic(config, i, &severity, &buffer, &second) == SIMFIRST_OK; i++)
        if (!strcmp(text, code) && severity == wanted) return 1;
    return 0;
}

static void values(const simfirst_config *config) {
    const simfirst_node *root, *list, *entry;
    simfirst_source source;
    simfirst_type type;
    int64_t number;
    bool truth;

    OK(simfirst_config_object_at(config, 1, &root, &buffer, &second));
    EXPECT(!strcmp(text, "mcptt-user-profile") && !strcmp(more, "sip:ada.reyes@northgate.example#1"));
    EXPECT(simfirst_config_object_at(config, 99, &root, NULL, NULL) == SIMFIRST_NOT_FOUND);
    EXPECT(simfirst_config_object(config, "mcptt-user-profile", "sip:nobody@x", &root) == SIMFIRST_NOT_FOUND);
    EXPECT(simfirst_config_object(config, "mcptt-profile", NULL, &root) == SIMFIRST_BAD_INPUT);

    OK(simfirst_config_object(config, "mcptt-ue-config", NULL, &root));
    OK(simfirst_get_int(root, "Common/PrivateCall/MaxCallN10", &number, &source));
    OK(simfirst_get_overridden(root, "Common/PrivateCall/MaxCallN10", &buffer));
    EXPECT(number == 2 && source == SIMFIRST_SOURCE_USIM && !strcmp(text, "4"));
    OK(simfirst_get_bool(root, "OnNetwork/IPv6Preferred", &truth, &source));
    EXPECT(truth && source == SIMFIRST_SOURCE_ME);
    EXPECT(simfirst_get_int(root, "Name", &number, NULL) == SIMFIRST_WRONG_TYPE);
    EXPECT(simfirst_get_int(root, "Common", &number, NULL) == SIMFIRST_WRONG_TYPE);
    EXPECT(simfirst_get_int(root, "Ext/none", &number, NULL) == SIMFIRST_NOT_FOUND);
    EXPECT(simfirst_get_int(root, "Comon", &number, NULL) == SIMFIRST_BAD_INPUT);

    /* "Fireground radio" has 16 bytes. */
    simfirst_buffer exact = {text, 17, 0}, tight = {text, 16, 0}, none = {NULL, 99, 0};
    OK(simfirst_get_text(root, "Name", &exact, NULL));
    EXPECT(simfirst_get_text(root, "Name", &tight, NULL) == SIMFIRST_SHORT_BUFFER && tight.length == 16);
    EXPECT(simfirst_get_text(root, "Name", &none, NULL) == SIMFIRST_BAD_ARGUMENT);
    EXPECT(simfirst_get_text(root, "\xFF", &exact, NULL) == SIMFIRST_BAD_ARGUMENT);

    OK(simfirst_node_find(root, "Common/MCPTTGroupCall/PrioritizedMCPTTGroup", &list));
    OK(simfirst_node_entry(list, 0, &entry));
    OK(simfirst_get_text(entry, "MCPTTGroupID", &buffer, NULL));
    EXPECT(!strcmp(text, "sip:mayday@northgate.example"));
    EXPECT(simfirst_node_entry(list, 2, &entry) == SIMFIRST_NOT_FOUND);
    OK(simfirst_node_child(list, 1, &entry, &buffer));
    OK(simfirst_node_type(entry, &type));
    EXPECT(!strcmp(text, "2") && type == SIMFIRST_TYPE_NODE);

    OK(simfirst_config_object(config, "prose-public-safety", NULL, &root));
    OK(simfirst_get_bytes(root, "GroupParameters/[00a007]/PGK", &buffer, NULL));
    EXPECT(buffer.length == 32 && text[31] == 31);
    EXPECT(has_diagnostic(config, "service-off", SIMFIRST_SEVERITY_NOTE));
}

static void questions(const simfirst_config *config) {
    simfirst_situation outside = {53.46, -3.01, -1, -1, NULL, 0}, inside = outside, nowhere = outside;
    simfirst_journey *journey;
    simfirst_action action;
    simfirst_source source;
    bool yes;

    inside.latitude = 53.43;
    nowhere.latitude = NAN;
    OK(simfirst_journey_new(config, "mcptt-user-profile", NULL, &outside, &journey));
    EXPECT(simfirst_journey_advance(journey, &nowhere) == SIMFIRST_BAD_ARGUMENT);
    OK(simfirst_journey_advance(journey, &inside));
    OK(simfirst_journey_event(journey, 0, &action, &buffer, &second, &source));
    EXPECT(action == SIMFIRST_AFFILIATE && !strcmp(text, HARBOUR) && source == SIMFIRST_SOURCE_USIM);
    EXPECT(simfirst_journey_event(journey, 1, &action, &buffer, NULL, NULL) == SIMFIRST_NOT_FOUND);
    EXPECT(simfirst_journey_is_locked(journey, HARBOUR, &yes) == SIMFIRST_OK && yes);
    outside.alias_count = 1;
    EXPECT(simfirst_journey_advance(journey, &outside) == SIMFIRST_BAD_ARGUMENT);
    outside.aliases = (const char *[]){"sip:driver@northgate.example"};
    OK(simfirst_journey_advance(journey, &outside));
    EXPECT(simfirst_journey_is_locked(journey, HARBOUR, &yes) == SIMFIRST_OK && !yes);
    simfirst_journey_free(journey);

    OK(simfirst_prose_in_plmn(config, "00101", SIMFIRST_PROSE_ONE_TO_ONE, &yes, &source));
    EXPECT(!yes && source == SIMFIRST_SOURCE_USIM);
    OK(simfirst_prose_out_of_coverage(config, 53.42, -3.01, SIMFIRST_PROSE_ONE_TO_MANY, &yes, NULL, &buffer));
    EXPECT(yes && buffer.length == 3 && !memcmp(text, "\x0A\x07\x01", 3));
    EXPECT(simfirst_prose_in_plmn(config, "00101", 8, &yes, NULL) == SIMFIRST_BAD_ARGUMENT);
    EXPECT(simfirst_prose_in_plmn(config, "001-01", SIMFIRST_PROSE_RELAY, &yes, NULL) == SIMFIRST_BAD_INPUT);
}

#define PROFILE(index, status) \
    BYTES("{\"mcptt-user-profile\": {\"Status\": " status ", \"Common\": {\"MCPTTUserID\": \"tel:1\", \"MCPTTUserProfileIndex\": " index "}}}")

static void replaced_documents(void) {
    simfirst_device *device = simfirst_device_new();
    simfirst_situation start = {0, 0, -1, -1, NULL, 0};
    simfirst_journey *journey;
    simfirst_config *config;

    OK(simfirst_device_add_document(device, NULL, PROFILE("1", "7")));
    OK(simfirst_device_add_document(device, NULL, PROFILE("2", "true")));
    OK(simfirst_resolve(device, &config));
    EXPECT(has_diagnostic(config, "invalid-value", SIMFIRST_SEVERITY_ERROR));
    EXPECT(simfirst_journey_new(config, "mcptt-user-profile", "tel:1", &start, &journey) == SIMFIRST_AMBIGUOUS);
    simfirst_config_free(config);
    OK(simfirst_device_add_document(device, NULL, PROFILE("1", "true")));
    OK(simfirst_resolve(device, &config));
    EXPECT(!has_diagnostic(config, "invalid-value", SIMFIRST_SEVERITY_ERROR));
    simfirst_config_free(config);
    simfirst_device_free(device);
}

static simfirst_status too_much(void *context, const uint8_t *command, size_t length, uint8_t *response, size_t size, size_t *answered) {
    (void)context, (void)command, (void)length, (void)response;
    *answered = size + 1;
    return SIMFIRST_OK;
}

static void failing_cards(void) {
    simfirst_device *device = simfirst_device_new();
    simfirst_config *config;
    simfirst_card *card;
    uint8_t response[258];
    size_t length;

    OK(simfirst_card_new(SIMFIRST_T1, &card));
    EXPECT(simfirst_card_write(card, BYTES("{\"mcptt-ue-config\": {\"Common/PrivateCall/MaxCallN10\": 999}}")) == SIMFIRST_BAD_INPUT);
    EXPECT(strstr(simfirst_card_error(card), "0-255"));
    EXPECT(simfirst_card_write(card, BYTES("{\"prose-public-safety\": [{}, {}]}")) == SIMFIRST_BAD_INPUT);
    /* ENABLE PIN, with 1234. */
    EXPECT(simfirst_card_transmit(card, BYTES("\x00\x28\x00\x01\x08" "1234\xFF\xFF\xFF\xFF"), response, 257, &length) == SIMFIRST_SHORT_BUFFER);
    OK(simfirst_card_transmit(card, BYTES("\x00\x28\x00\x01\x08" "1234\xFF\xFF\xFF\xFF"), response, sizeof response, &length));
    EXPECT(length == 2 && response[0] == 0x90);
    OK(simfirst_card_reset(card));

    EXPECT(simfirst_device_add_document(device, NULL, BYTES("<group>")) == SIMFIRST_BAD_INPUT);
    OK(simfirst_device_add_document(device, NULL, BYTES("{\"prose-public-safety\": {\"DirectCommunicationPolicy/1/PLMN\": \"00101\"}}")));
    OK(simfirst_device_insert_card(device, simfirst_card_transmit, card, SIMFIRST_T1));
    EXPECT(simfirst_resolve(device, &config) == SIMFIRST_CARD_ERROR && strstr(simfirst_device_error(device), "PIN"));
    EXPECT(simfirst_device_set_pin(device, "12") == SIMFIRST_BAD_INPUT);
    OK(simfirst_device_set_pin(device, "1234"));
    for (int authorised = 0; authorised < 2; authorised++) {
        bool yes;
        OK(simfirst_device_set_option(device, SIMFIRST_OPTION_PROSE_AUTHORISED, authorised));
        OK(simfirst_resolve(device, &config));
        OK(simfirst_prose_in_plmn(config, "00101", SIMFIRST_PROSE_ONE_TO_MANY, &yes, NULL));
        EXPECT(yes == authorised && has_diagnostic(config, "prose-vetoed", SIMFIRST_SEVERITY_WARNING) != authorised);
        simfirst_config_free(config);
    }

    OK(simfirst_card_inject(card, "status=6F00,file=EF_MST"));
    EXPECT(simfirst_resolve(device, &config) == SIMFIRST_CARD_ERROR);
    OK(simfirst_device_insert_card(device, too_much, NULL, SIMFIRST_T0));
    EXPECT(simfirst_resolve(device, &config) == SIMFIRST_CARD_ERROR);
    OK(simfirst_device_set_option(device, SIMFIRST_OPTION_USE_ME_ON_CARD_ERROR, 1));
    OK(simfirst_resolve(device, &config));
    EXPECT(has_diagnostic(config, "card-error", SIMFIRST_SEVERITY_ERROR));
    EXPECT(simfirst_device_set_option(device, SIMFIRST_OPTION_POLICY, 3) == SIMFIRST_BAD_ARGUMENT);
    EXPECT(simfirst_device_open_store(device, "no such store") == SIMFIRST_STORE_ERROR);
    OK(simfirst_device_remove_card(device));
    simfirst_config_free(config);
    simfirst_device_free(device);
    simfirst_card_free(card);
}

/* With the test algorithm, SRES is the xor of the four words of K xor RAND. */
static void authentication(void) {
    const uint8_t k[16] = {0x01, 0x02, 0x03, 0x04, 0x10};
    const uint8_t usim[] = {0x00, 0xA4, 0x04, 0x0C, 7, 0xA0, 0x00, 0x00, 0x00, 0x87, 0x10, 0x02};
    const uint8_t gsm[23] = {0x00, 0x88, 0x00, 0x80, 17, 16};
    uint8_t response[258];
    size_t length;
    simfirst_card *card;

    OK(simfirst_card_new(SIMFIRST_T1, &card));
    EXPECT(simfirst_card_set_keys(card, SIMFIRST_MILENAGE, k, NULL, 0) == SIMFIRST_BAD_ARGUMENT);
    OK(simfirst_card_set_keys(card, SIMFIRST_XOR, k, NULL, 0));
    OK(simfirst_card_transmit(card, usim, sizeof usim, response, sizeof response, &length));
    OK(simfirst_card_transmit(card, gsm, sizeof gsm, response, sizeof response, &length));
    EXPECT(length == 16 && memcmp(response, "\x04\x11\x02\x03\x04", 5) == 0);
    simfirst_card_free(card);
}

static void nulls(void) {
    const simfirst_status all[] = {
        simfirst_card_new(0, NULL), simfirst_card_from_image(NULL, 1, NULL), simfirst_card_write(NULL, NULL, 0),
        simfirst_card_transmit(NULL, NULL, 0, NULL, 0, NULL), simfirst_card_reset(NULL), simfirst_card_inject(NULL, NULL),
        simfirst_card_set_keys(NULL, 0, NULL, NULL, 0),
        simfirst_device_insert_card(NULL, NULL, NULL, 0), simfirst_device_remove_card(NULL), simfirst_device_set_pin(NULL, NULL),
        simfirst_device_set_option(NULL, 0, 0), simfirst_device_add_document(NULL, NULL, NULL, 0),
        simfirst_device_open_store(NULL, NULL), simfirst_resolve(NULL, NULL), simfirst_config_object(NULL, NULL, NULL, NULL),
        simfirst_config_object_at(NULL, 0, NULL, NULL, NULL), simfirst_config_diagnostic(NULL, 0, NULL, NULL, NULL),
        simfirst_node_find(NULL, NULL, NULL), simfirst_node_entry(NULL, 0, NULL), simfirst_node_child(NULL, 0, NULL, NULL),
        simfirst_node_type(NULL, NULL), simfirst_get_bool(NULL, NULL, NULL, NULL), simfirst_get_int(NULL, NULL, NULL, NULL),
        simfirst_get_text(NULL, NULL, NULL, NULL), simfirst_get_bytes(NULL, NULL, NULL, NULL), simfirst_get_overridden(NULL, NULL, NULL),
        simfirst_journey_new(NULL, NULL, NULL, NULL, NULL), simfirst_journey_advance(NULL, NULL),
        simfirst_journey_event(NULL, 0, NULL, NULL, NULL, NULL), simfirst_journey_is_locked(NULL, NULL, NULL),
        simfirst_prose_in_plmn(NULL, NULL, 0, NULL, NULL), simfirst_prose_out_of_coverage(NULL, 0, 0, 0, NULL, NULL, NULL),
    };
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) EXPECT(all[i] == SIMFIRST_BAD_ARGUMENT);
    simfirst_card_free(NULL), simfirst_device_free(NULL), simfirst_config_free(NULL), simfirst_journey_free(NULL);
    EXPECT(!*simfirst_device_error(NULL) && !*simfirst_card_error(NULL) && *simfirst_status_text(-1) && *simfirst_version());
}

int main(int count, char **arguments) {
    static uint8_t image[1 << 16];
    FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
    if (!file) return 2;
    size_t length = fread(image, 1, sizeof image, file);
    fclose(file);

    simfirst_device *device = simfirst_device_new();
    simfirst_config *config;
    simfirst_card *card;
    EXPECT(simfirst_card_from_image(image, length - 1, &card) == SIMFIRST_BAD_INPUT);
    OK(simfirst_card_from_image(image, length, &card));
    OK(simfirst_device_insert_card(device, simfirst_card_transmit, card, SIMFIRST_T0));
    OK(simfirst_device_open_store(device, arguments[2]));
    OK(simfirst_resolve(device, &config));
    simfirst_config *stale;
    EXPECT(remove(arguments[2]) == 0 && simfirst_resolve(device, &stale) == SIMFIRST_STORE_ERROR);
    simfirst_device_free(device);
    simfirst_card_free(card);

    values(config);
    questions(config);
    simfirst_config_free(config);
    failing_cards();
    replaced_documents();
    authentication();
    nulls();
    return failures > 0;
}

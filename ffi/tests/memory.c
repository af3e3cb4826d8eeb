/* For limits from zero upward, each call succeeds or says that there is no memory, and none passes
 * the limit or keeps what it took.
 *
 * Usage: memory SEED LIMITS CARD DOCUMENT...   for a card image and the ME's documents
 *        memory SEED LIMITS                    for the documents and files of greedy.h
 * About LIMITS limits are tried for each. */

#include "common.h"
#include "greedy.h"

/* One side is a simulated card, or else `greedy` stands for a card's content. */
struct world {
    simfirst_card *card;
    const struct greedy_card *greedy;
    struct bytes *documents;
    size_t document_count;
};

/* What a run has come to. It must be the same under every limit that refuses nothing. */
struct outcome {
    bool is_refused;
    uint32_t digest;
};

static size_t limit, before_call, most, device_bytes;
static struct outcome outcome;
static const char *what;

static void digest(const void *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) outcome.digest = outcome.digest * 31 + ((const uint8_t *)bytes)[i];
}

static void begin(void) { simfirst_memory_peak(), before_call = simfirst_memory_used(); }

/* `may_keep` is for a call that learns of the card as it goes. */
static bool end(simfirst_status status, bool may_keep, const char *call) {
    size_t peak = simfirst_memory_peak();
    bool has_kept = status == SIMFIRST_NO_MEMORY && !may_keep && simfirst_memory_used() > before_call;
    if (peak > limit || has_kept || status == SIMFIRST_INTERNAL_ERROR)
        failures++, fprintf(stderr, "%s: %s gave %d, with a peak of %zu under a limit of %zu\n", what, call, status, peak, limit);
    if (peak > most) most = peak;
    outcome.is_refused |= status == SIMFIRST_NO_MEMORY;
    digest(&status, sizeof status);
    return status == SIMFIRST_OK;
}

#define TRY(call) (begin(), end(call, false, #call))
#define TRY_LEARNING(call) (begin(), end(call, true, #call))

static char text[1 << 20];
static simfirst_buffer buffer = {text, sizeof text, 0};

static void digest_change(void *context, const simfirst_change *change) {
    (void)context;
    digest(change->path, strlen(change->path));
    if (simfirst_get_text(change->after, "", &buffer, NULL) == SIMFIRST_OK) digest(text, buffer.length);
}

static void use(const simfirst_config *config) {
    static const simfirst_situation from = {53.46, -3.01, -1, -1, NULL, 0}, to = {53.43, -3.01, -1, -1, NULL, 0};
    const simfirst_node *root;
    simfirst_severity severity;
    simfirst_journey *journey;
    bool truth;

    TRY(simfirst_config_changes(NULL, config, digest_change, NULL));
    TRY(simfirst_config_changes(config, config, digest_change, NULL));
    for (size_t i = 0; TRY(simfirst_config_diagnostic(config, i, &severity, NULL, &buffer)); i++) digest(text, buffer.length);
    TRY(simfirst_config_object(config, "mcs-group-config", "sip:none@x", &root));

    /* A look-up is never refused, so it must fit even when other calls have taken all that they can. */
    if (TRY(simfirst_config_object(config, "mcptt-user-profile", NULL, &root))) {
        static simfirst_reader *fillers[1 << 14];
        size_t count = 0;
        while (limit < 1 << 20 && simfirst_reader_for_files(&fillers[count]) == SIMFIRST_OK) count++;
        TRY(simfirst_node_find(root, "Common/PrivateCall/UserList/[sip:b@x]", &root));
        while (count) simfirst_reader_free(fillers[--count]);
    }

    TRY(simfirst_prose_out_of_coverage(config, 53.4, -3.0, SIMFIRST_PROSE_ONE_TO_MANY, &truth, NULL, &buffer));
    if (TRY(simfirst_journey_new(config, "mcptt-user-profile", NULL, &from, &journey))) {
        TRY(simfirst_journey_advance(journey, &to));
        TRY(simfirst_journey_is_locked(journey, "sip:harbour@northgate.example", &truth));
        simfirst_journey_free(journey);
    }
}

static void read_in_steps(const struct world *world, simfirst_device *device, bool by_files) {
    simfirst_reader *reader;
    simfirst_config *config;
    simfirst_need need;
    if (!TRY(by_files ? simfirst_reader_for_files(&reader) : simfirst_reader_for_apdus(SIMFIRST_T0, NULL, &reader))) return;
    while (TRY_LEARNING(simfirst_reader_next(reader, &need)) && need.kind != SIMFIRST_NEED_NOTHING) {
        enum modem_outcome got = world->card ? modem_fetch(world->card, &need, &buffer) : greedy_fetch(world->greedy, &need, &buffer);
        if (!TRY_LEARNING(got == MODEM_GAVE ? simfirst_reader_supply(reader, need.step, buffer.data, buffer.length)
                          : got == MODEM_ABSENT ? simfirst_reader_absent(reader, need.step)
                                                : simfirst_reader_failed(reader, need.step)))
            break;
    }
    TRY(simfirst_reader_counter_file(reader, &(simfirst_counter){1, 2, 3}, &buffer));
    /* A card's error is kept in words. */
    if (TRY_LEARNING(simfirst_resolve_from(device, reader, &config))) use(config), simfirst_config_free(config);
    simfirst_reader_free(reader);
}

static void change_me(simfirst_device *device) {
    simfirst_counter counter = {1, 2, 3};
    TRY_LEARNING(simfirst_device_set_value(device, "mcptt-user-profile", NULL, "Common/PrivateCall/UserList/[sip:new@x]/Entry/DisplayName", "New"));
    TRY_LEARNING(simfirst_device_delete_value(device, "mcptt-ue-config", NULL, "Name"));
    TRY_LEARNING(simfirst_device_set_counter(device, &counter, NULL));
    TRY_LEARNING(simfirst_device_remove_object(device, "prose-public-safety", NULL));
    TRY(simfirst_device_get_counter(device, 1, &counter, NULL));
    if (TRY(simfirst_device_save(device, &buffer))) {
        digest(text, buffer.length);
        TRY_LEARNING(simfirst_device_add_saved(device, buffer.data, buffer.length));
    }
}

/* `room` is how much may be taken beyond the simulated card and an empty device. */
static struct outcome run(const struct world *world, size_t room) {
    size_t at_start = simfirst_memory_used();
    simfirst_device *device = simfirst_device_new();
    simfirst_config *config;
    device_bytes = simfirst_memory_used() - at_start;
    outcome = (struct outcome){false, 0};
    limit = simfirst_memory_used() + room;
    simfirst_set_memory_limit(limit);

    for (size_t i = 0; i < world->document_count; i++)
        TRY(simfirst_device_add_document(device, NULL, world->documents[i].data, world->documents[i].length));
    read_in_steps(world, device, true);
    if (world->card) {
        read_in_steps(world, device, false);
        TRY(simfirst_device_insert_card(device, simfirst_card_transmit, world->card, SIMFIRST_T0));
        if (TRY_LEARNING(simfirst_resolve(device, &config))) use(config), simfirst_config_free(config);
        TRY(simfirst_device_remove_card(device));
    }
    change_me(device);

    simfirst_device_free(device);
    simfirst_set_memory_limit(SIZE_MAX);
    EXPECT(simfirst_memory_used() == at_start);
    return outcome;
}

static void sweep(const struct world *world, size_t limits) {
    size_t base = simfirst_memory_used();
    most = 0;
    simfirst_memory_needed();
    struct outcome wanted = run(world, SIZE_MAX / 2), found;
    size_t least = simfirst_memory_needed() - base - device_bytes;
    /* A greedy card that the library never looks at would test nothing. */
    EXPECT(world->card || most - base > 16384);
    EXPECT(!run(world, least).is_refused && run(world, least - 1).is_refused);
    size_t needed = most - base, stride = 2 * needed / limits, room = 0;
    EXPECT(!wanted.is_refused && run(world, 0).is_refused);
    while ((found = run(world, room)).is_refused && failures < 20) room += 1 + (size_t)rand() % (stride + room / limits);
    if (found.digest != wanted.digest) failures++, fprintf(stderr, "%s: another result under a limit of %zu\n", what, room);
}

int main(int count, char **arguments) {
    if (count < 3) return 2;
    srand((unsigned)atoi(arguments[1]));
    size_t limits = (size_t)atoi(arguments[2]);
    struct bytes files[64];
    struct world world = {NULL, NULL, files, 0};

    for (size_t kind = 0; count == 3 && kind < GREEDY_KINDS; kind++) {
        struct greedy_card card = greedy_card(kind);
        files[0] = card.document, what = card.name;
        sweep(&(struct world){NULL, &card, files, card.document.length > 0}, limits);
        free(card.document.data);
    }
    if (count > 3 && count < 64) {
        struct bytes image = read_file(what = arguments[3]);
        OK(simfirst_card_from_image(image.data, image.length, &world.card));
        for (int i = 4; i < count; i++) files[world.document_count++] = read_file(arguments[i]);
        sweep(&world, limits);
        while (world.document_count) free(files[--world.document_count].data);
        free(image.data), simfirst_card_free(world.card);
    }
    return failures > 0;
}

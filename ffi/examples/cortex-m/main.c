/* A radio with no operating system and one event loop, which never waits for its card.
 *
 * It asks the modem for what the reader needs, and goes on when the answer comes. After a REFRESH it
 * reads again, and prints the values that have changed. A card that is too large for its memory
 * leaves it with the configuration that it had. */

#include "board.h"
#include "modem.h"

/* The radio. */

static simfirst_device *device;
static simfirst_reader *reader;
static simfirst_config *config;

static void ask_modem(const simfirst_need *need);

static void reconfigure(void *context, const simfirst_change *change) {
    (void)context;
    print("# changed "), print(change->mo), print(" "), print(change->path), print(": ");
    change->before ? (void)print_value(change->before) : print("nothing");
    print(" -> ");
    change->after ? (void)print_value(change->after) : print("nothing");
    print("\n");
}

static simfirst_status take_new_config(void) {
    simfirst_config *new_config;
    simfirst_status status = simfirst_resolve_from(device, reader, &new_config);
    if (status != SIMFIRST_OK) return status;
    if (config) status = simfirst_config_changes(config, new_config, reconfigure, NULL);
    simfirst_config_free(status == SIMFIRST_OK ? config : new_config);
    if (status == SIMFIRST_OK) config = new_config;
    return status;
}

/* Takes the next step, unless the last one has failed. */
static void go_on(simfirst_status status) {
    simfirst_need need;
    if (status == SIMFIRST_OK) status = simfirst_reader_next(reader, &need);
    if (status == SIMFIRST_OK && need.kind != SIMFIRST_NEED_NOTHING) {
        ask_modem(&need);
        return;
    }
    if (status == SIMFIRST_OK) status = take_new_config();
    if (status != SIMFIRST_OK) print("# keeping the last configuration: "), print(simfirst_status_text(status)), print("\n");
}

static void on_answer(uint32_t step, enum modem_outcome outcome, const simfirst_buffer *answer) {
    simfirst_status status = outcome == MODEM_GAVE     ? simfirst_reader_supply(reader, step, answer->data, answer->length)
                             : outcome == MODEM_ABSENT ? simfirst_reader_absent(reader, step)
                                                       : simfirst_reader_failed(reader, step);
    /* A REFRESH may have overtaken this answer. */
    if (status != SIMFIRST_NOT_FOUND) go_on(status);
}

static void on_proactive_command(const simfirst_buffer *command) {
    bool may_have_changed;
    check(simfirst_reader_refresh(reader, command->data, command->length, &may_have_changed));
    if (may_have_changed) go_on(SIMFIRST_OK);
}

static void start(void) {
    device = simfirst_device_new();
    for (const struct file *file = documents; file->bytes; file++)
        check(simfirst_device_add_document(device, NULL, file->bytes, file->length));
#ifdef BY_APDUS
    check(simfirst_reader_for_apdus(SIMFIRST_T0, NULL, &reader));
#else
    check(simfirst_reader_for_files(&reader));
#endif
    go_on(SIMFIRST_OK);
}

/* The world around it: a modem with a card, and an operator who changes that card. */

static simfirst_card *card;
static simfirst_need asked;
static bool is_asked;

static void ask_modem(const simfirst_need *need) { asked = *need, is_asked = true; }

/* The library counts the simulated card's memory too, which a real radio would not have to allow for. */
static void change_card(const struct file *image) {
    static size_t card_bytes;
    size_t others = simfirst_memory_used() - card_bytes;
    is_in_card = true;
    check(card ? simfirst_card_update(card, image->bytes, image->length) : simfirst_card_from_image(image->bytes, image->length, &card));
    is_in_card = false;
    card_bytes = simfirst_memory_used() - others;
    simfirst_set_memory_limit(MEMORY_LIMIT + card_bytes);
}

/* Passes on one event, and says whether there was one. */
static bool dispatch(void) {
    static uint8_t bytes[1 << 19];
    simfirst_buffer buffer = {bytes, sizeof bytes, 0};
    bool is_answer = is_asked;

    is_in_card = true;
    enum modem_outcome outcome = is_answer ? modem_fetch(card, &asked, &buffer) : MODEM_FAILED;
    bool is_command = !is_answer && modem_poll(card, &buffer);
    is_in_card = is_asked = false;

    if (is_answer) on_answer(asked.step, outcome, &buffer);
    if (is_command) on_proactive_command(&buffer);
    return is_answer || is_command;
}

int main(void) {
    for (const struct file *image = cards; image->bytes; image++) {
        print_figure("card", (size_t)(image - cards));
        change_card(image);
        paint_stack();
        if (image == cards) {
            is_in_card = true, modem_offer_refresh(card), is_in_card = false;
            start();
        }
        while (dispatch()) continue;
        if (!config) stop("there is no configuration\n");
        print_config(config);
        print_figure("stack", stack_used());
        print_figure("heap", heap_used());
    }
    return 0;
}

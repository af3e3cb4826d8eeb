/* A radio that can wait for its card: reads it through APDUs, merges it with documents in flash,
 * and follows a journey. */

#include "board.h"

static char text[128];

/* A real radio talks to its UICC here. */
static simfirst_status transmit(void *card, const uint8_t *command, size_t length, uint8_t *response, size_t size, size_t *answered) {
    is_in_card = true;
    simfirst_status status = simfirst_card_transmit(card, command, length, response, size, answered);
    is_in_card = false;
    return status;
}

/* Drives south into the harbour. */
static void print_journey(const simfirst_config *config) {
    static const simfirst_situation from = {53.46, -3.01, -1, -1, NULL, 0}, to = {53.43, -3.01, -1, -1, NULL, 0};
    simfirst_buffer group = {text, sizeof text, 0};
    simfirst_journey *journey;
    simfirst_action action;
    check(simfirst_journey_new(config, "mcptt-user-profile", NULL, &from, &journey));
    check(simfirst_journey_advance(journey, &to));
    for (size_t i = 0; simfirst_journey_event(journey, i, &action, &group, NULL, NULL) == SIMFIRST_OK; i++)
        if (action == SIMFIRST_AFFILIATE) print("# affiliate "), print(text), print("\n");
    simfirst_journey_free(journey);
}

int main(void) {
    simfirst_card *card;
    simfirst_config *config;

    is_in_card = true;
    check(simfirst_card_from_image(cards[0].bytes, cards[0].length, &card));
    is_in_card = false;

    paint_stack();
    simfirst_device *device = simfirst_device_new();
    check(simfirst_device_insert_card(device, transmit, card, SIMFIRST_T0));
    for (const struct file *file = documents; file->bytes; file++)
        check(simfirst_device_add_document(device, NULL, file->bytes, file->length));
    check(simfirst_resolve(device, &config));
    simfirst_device_free(device);

    print_config(config);
    print_journey(config);
    simfirst_config_free(config);
    print_figure("heap", heap_used());
    print_figure("stack", stack_used());
    return 0;
}

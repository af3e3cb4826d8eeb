/* Reads the card with ever larger heaps, and prints the first that is enough. With a smaller one the
 * library must say so, and give back all that it took. */

#include "board.h"
#include "modem.h"

static simfirst_status read_card(simfirst_card *card, simfirst_device *device, simfirst_reader **reader, simfirst_config **config) {
    simfirst_status status = SIMFIRST_OK;
    for (const struct file *file = documents; file->bytes && status == SIMFIRST_OK; file++)
        status = simfirst_device_add_document(device, NULL, file->bytes, file->length);
    if (status == SIMFIRST_OK) status = simfirst_reader_for_apdus(SIMFIRST_T0, NULL, reader);

    simfirst_need need;
    while (status == SIMFIRST_OK && (status = simfirst_reader_next(*reader, &need)) == SIMFIRST_OK) {
        if (need.kind == SIMFIRST_NEED_NOTHING) return simfirst_resolve_from(device, *reader, config);
        uint8_t bytes[258];
        simfirst_buffer response = {bytes, sizeof bytes, 0};
        is_in_card = true, modem_fetch(card, &need, &response), is_in_card = false;
        status = simfirst_reader_supply(*reader, need.step, bytes, response.length);
    }
    return status;
}

int main(void) {
    simfirst_card *card;
    is_in_card = true;
    check(simfirst_card_from_image(cards[0].bytes, cards[0].length, &card));
    is_in_card = false;

    /* With a limit that is never reached, it is the heap itself that runs out. */
    simfirst_set_memory_limit(SIZE_MAX - 1);
    for (size_t size = 1024;; size += 1024) {
        simfirst_reader *reader = NULL;
        simfirst_config *config = NULL;
        heap_restart(size);
        simfirst_device *device = simfirst_device_new();
        simfirst_status status = read_card(card, device, &reader, &config);
        if (status == SIMFIRST_OK) {
            print_config(config);
            print_figure("heap", size);
            return 0;
        }
        if (status != SIMFIRST_NO_MEMORY) check(status);
        simfirst_reader_free(reader), simfirst_device_free(device);
        if (!heap_is_empty()) stop("memory was not given back\n");
    }
}

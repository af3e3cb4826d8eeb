/* A modem's end of the line to a simulated card (TS 102 221). A real one does this for you. */

#include "modem.h"

enum { FILE_NOT_FOUND = 0x6A82, RECORD_NOT_FOUND = 0x6A83, TAG_NOT_FOUND = 0x6A88, NO_ANSWER = 0 };

static bool is_done(unsigned status) { return status == 0x9000 || status >> 8 == 0x91; }

static bool has_more(unsigned status) { return status == 0x62F1 || status == 0x62F2; }

/* Sends a command, and adds the data of its response to `answer`. Gives the status word. */
static unsigned send(simfirst_card *card, const uint8_t *command, size_t length, simfirst_buffer *answer) {
    uint8_t response[258], *data = answer->data;
    size_t received;
    if (simfirst_card_transmit(card, command, length, response, sizeof response, &received) != SIMFIRST_OK) return NO_ANSWER;
    if (received < 2 || received - 2 > answer->size - answer->length) return NO_ANSWER;
    for (size_t i = 0; i < received - 2; i++) data[answer->length++] = response[i];
    return (unsigned)response[received - 2] << 8 | response[received - 1];
}

/* The same, with what T=0 adds: GET RESPONSE, and the command again with the right length. */
static unsigned exchange(simfirst_card *card, uint8_t *command, size_t length, simfirst_buffer *answer) {
    size_t before = answer->length;
    unsigned status = send(card, command, length, answer);
    if (status >> 8 == 0x6C) {
        command[4] = (uint8_t)status;
        status = send(card, command, length, answer);
    }
    bool is_held_back = has_more(status) && answer->length == before;
    if (status >> 8 != 0x61 && !is_held_back) return status;
    uint8_t get_response[] = {0x00, 0xC0, 0, 0, is_held_back ? 0 : (uint8_t)status};
    unsigned last = exchange(card, get_response, sizeof get_response, answer);
    return is_held_back && is_done(last) ? status : last;
}

static unsigned select_file(simfirst_card *card, const simfirst_file *file, simfirst_buffer *answer) {
    if (file->application != SIMFIRST_IN_MF) {
        uint8_t last = file->application == SIMFIRST_IN_USIM ? 0x02 : 0x04;
        uint8_t by_name[] = {0x00, 0xA4, 0x04, 0x0C, 7, 0xA0, 0x00, 0x00, 0x00, 0x87, 0x10, last};
        unsigned status = exchange(card, by_name, sizeof by_name, answer);
        if (!is_done(status)) return status;
    }
    uint8_t by_path[5 + 16] = {0x00, 0xA4, 0x08, 0x0C, (uint8_t)(2 * (file->depth - 1))};
    for (size_t i = 1; i < file->depth; i++) {
        by_path[3 + 2 * i] = (uint8_t)(file->path[i] >> 8);
        by_path[4 + 2 * i] = (uint8_t)file->path[i];
    }
    return exchange(card, by_path, 5 + (size_t)by_path[4], answer);
}

static unsigned read_binary(simfirst_card *card, simfirst_buffer *answer) {
    for (;;) {
        size_t offset = answer->length;
        uint8_t command[] = {0x00, 0xB0, (uint8_t)(offset >> 8), (uint8_t)offset, 0};
        unsigned status = exchange(card, command, sizeof command, answer);
        bool is_past_the_end = status == 0x6282 || (status == 0x6B00 && offset > 0);
        if (is_past_the_end) return 0x9000;
        if (!is_done(status) || answer->length - offset < 256) return status;
    }
}

static unsigned read_object(simfirst_card *card, uint8_t tag, simfirst_buffer *answer) {
    uint8_t first[] = {0x80, 0xCB, 0x00, 0x80, 1, tag}, *data = answer->data;
    unsigned status = exchange(card, first, sizeof first, answer);
    while (has_more(status)) {
        uint8_t next[] = {0x80, 0xCB, 0x00, 0x00, 0};
        status = exchange(card, next, sizeof next, answer);
    }
    if (!is_done(status)) return status;

    size_t header = answer->length < 2 ? 2 : data[1] < 0x80 ? 2 : 2 + (size_t)(data[1] & 0x7F);
    if (answer->length < header) return NO_ANSWER;
    answer->length -= header;
    for (size_t i = 0; i < answer->length; i++) data[i] = data[i + header];
    return status;
}

static unsigned fetch(simfirst_card *card, const simfirst_need *need, simfirst_buffer *answer) {
    uint8_t read_record[] = {0x00, 0xB2, (uint8_t)need->number, 0x04, 0};
    unsigned status = select_file(card, &need->file, answer);
    if (!is_done(status)) return status;
    switch (need->kind) {
    case SIMFIRST_NEED_PRESENCE: return status;
    case SIMFIRST_NEED_FILE: return read_binary(card, answer);
    case SIMFIRST_NEED_RECORD: return exchange(card, read_record, sizeof read_record, answer);
    case SIMFIRST_NEED_OBJECT: return read_object(card, (uint8_t)need->number, answer);
    default: return NO_ANSWER;
    }
}

enum modem_outcome modem_fetch(simfirst_card *card, const simfirst_need *need, simfirst_buffer *answer) {
    answer->length = 0;
    if (need->kind == SIMFIRST_NEED_APDU) {
        simfirst_status status =
            simfirst_card_transmit(card, need->command, need->command_length, answer->data, answer->size, &answer->length);
        return status == SIMFIRST_OK ? MODEM_GAVE : MODEM_FAILED;
    }
    unsigned status = fetch(card, need, answer);
    if (is_done(status)) return MODEM_GAVE;
    /* Only the card's own word makes something absent. */
    return status == FILE_NOT_FOUND || status == RECORD_NOT_FOUND || status == TAG_NOT_FOUND ? MODEM_ABSENT : MODEM_FAILED;
}

void modem_offer_refresh(simfirst_card *card) {
    uint8_t profile[] = {0x80, 0x10, 0, 0, 3, 0x01, 0x01, 0x80};
    exchange(card, profile, sizeof profile, &(simfirst_buffer){NULL, 0, 0});
}

bool modem_poll(simfirst_card *card, simfirst_buffer *command) {
    uint8_t ask[] = {0x80, 0xF2, 0x00, 0x0C, 0}, *data = command->data;
    command->length = 0;
    unsigned status = exchange(card, ask, sizeof ask, command);
    uint8_t take[] = {0x80, 0x12, 0, 0, (uint8_t)status};
    if (status >> 8 != 0x91 || !is_done(exchange(card, take, sizeof take, command))) return false;

    const uint8_t *details = &data[data[1] == 0x81 ? 5 : 4];
    uint8_t done[] = {0x80, 0x14, 0, 0, 12, 0x81, 3, details[0], details[1], details[2], 0x82, 2, 0x82, 0x81, 0x83, 1, 0x00};
    exchange(card, done, sizeof done, command);
    return true;
}

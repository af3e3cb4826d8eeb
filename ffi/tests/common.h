/* What the tests share: checks, and serving a reader from a simulated card. */

#ifndef COMMON_H
#define COMMON_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simfirst.h>

#include "../examples/cortex-m/modem.h"

static int failures;

#define EXPECT(condition) ((condition) ? 0 : (failures++, fprintf(stderr, "line %d: %s\n", __LINE__, #condition)))
#define OK(call) EXPECT((call) == SIMFIRST_OK)
#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1

struct bytes {
    uint8_t *data;
    size_t length;
};

static inline struct bytes read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    struct bytes bytes = {malloc(1 << 20), 0};
    if (!file) perror(path), exit(2);
    bytes.length = fread(bytes.data, 1, 1 << 20, file);
    fclose(file);
    return bytes;
}

/* Serves a reader until it needs nothing, and counts its needs. */
static inline simfirst_status serve(simfirst_reader *reader, simfirst_card *card, size_t *count) {
    static uint8_t answer[1 << 20];
    for (*count = 0;; ++*count) {
        simfirst_need need;
        simfirst_buffer buffer = {answer, sizeof answer, 0};
        simfirst_status status = simfirst_reader_next(reader, &need);
        if (status != SIMFIRST_OK || need.kind == SIMFIRST_NEED_NOTHING) return status;
        switch (modem_fetch(card, &need, &buffer)) {
        case MODEM_GAVE: status = simfirst_reader_supply(reader, need.step, answer, buffer.length); break;
        case MODEM_ABSENT: status = simfirst_reader_absent(reader, need.step); break;
        case MODEM_FAILED: status = simfirst_reader_failed(reader, need.step); break;
        }
        if (status != SIMFIRST_OK) return status;
    }
}

static inline void count_change(void *count, const simfirst_change *change) {
    (void)change;
    ++*(size_t *)count;
}

/* How many values differ. */
static inline size_t changes(const simfirst_config *before, const simfirst_config *after) {
    size_t count = 0;
    OK(simfirst_config_changes(before, after, count_change, &count));
    return count;
}

#endif

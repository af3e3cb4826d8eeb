#ifndef BOARD_H
#define BOARD_H

#include <simfirst.h>

/* A file in flash. scripts/cortex-m makes the two tables, which each end in a null entry. */
struct file {
    const uint8_t *bytes;
    size_t length;
};
extern const struct file cards[], documents[];

void print(const char *text);
void print_number(int64_t number);
void stop(const char *problem) __attribute__((noreturn));

/* Where the stack has got to since `paint_stack`, in bytes below the caller's frame. */
void paint_stack(void);
size_t stack_used(void);

/* The simulated card stands for a chip of its own, so its memory is not the radio's. */
extern bool is_in_card;
size_t heap_used(void);
void heap_restart(size_t size);
bool heap_is_empty(void);

/* Stops unless the status is SIMFIRST_OK. */
void check(simfirst_status status);
void print_config(const simfirst_config *config);
simfirst_source print_value(const simfirst_node *leaf);
void print_figure(const char *name, size_t value);

#endif

#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A file in flash. The table that scripts/cortex-m makes has the card image, then the ME's
 * documents, then a null entry. */
struct file {
    const uint8_t *bytes;
    size_t length;
};
extern const struct file files[];

void print(const char *text);
void print_number(int64_t number);
void stop(const char *problem) __attribute__((noreturn));

/* Where the stack has got to since `paint_stack`, in bytes below the caller's frame. */
void paint_stack(void);
size_t stack_used(void);

/* The simulated card stands for a chip of its own, so its memory is not the radio's. */
extern bool is_in_card;
size_t heap_used(void);

#endif

/* A first-fit allocator. A block needs no header, since simfirst gives its size back with it. */

#include "board.h"

#include <simfirst.h>

/* Free blocks are in the order of their addresses. Sizes are in units of this structure. */
struct block {
    struct block *next;
    size_t units;
} __attribute__((aligned(8)));

enum { UNITS = (3 << 19) / sizeof(struct block) };

static struct heap {
    struct block *free;
    size_t units, high_water;
    struct block memory[UNITS];
} radio, card;

bool is_in_card;

static size_t units_for(size_t size) { return (size + sizeof(struct block) - 1) / sizeof(struct block); }

static void start(struct heap *heap, size_t units) {
    heap->memory[0] = (struct block){NULL, units};
    heap->free = heap->memory;
    heap->units = units;
}

void heap_restart(size_t size) { start(&radio, units_for(size)); }

bool heap_is_empty(void) { return radio.free && radio.free->units == radio.units; }

void *simfirst_alloc(size_t size, size_t align) {
    struct heap *heap = is_in_card ? &card : &radio;
    if (!heap->units) start(heap, UNITS);
    size_t units = units_for(size);
    struct block **link = &heap->free;
    while (*link && (*link)->units < units) link = &(*link)->next;
    struct block *found = *link;
    if (!found || align > sizeof(struct block)) return NULL;

    *link = found->next;
    if (found->units > units) {
        found[units] = (struct block){found->next, found->units - units};
        *link = &found[units];
    }
    size_t end = (size_t)(found - heap->memory) + units;
    if (end > heap->high_water) heap->high_water = end;
    return found;
}

void simfirst_dealloc(void *memory, size_t size) {
    struct heap *heap = is_in_card ? &card : &radio;
    struct block *freed = memory, *before = NULL, **link = &heap->free;
    while (*link && *link < freed) before = *link, link = &before->next;
    *freed = (struct block){*link, units_for(size)};
    *link = freed;
    if (freed + freed->units == freed->next) *freed = (struct block){freed->next->next, freed->units + freed->next->units};
    if (before && before + before->units == freed) *before = (struct block){freed->next, before->units + freed->units};
}

/* The smallest heap that would have done, gaps included. */
size_t heap_used(void) { return radio.high_water * sizeof(struct block); }

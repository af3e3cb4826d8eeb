/* Start-up, output through semihosting, and the stack's high-water mark. */

#include "board.h"

#include <simfirst.h>

extern uint8_t data_start[], data_end[], data_image[], bss_start[], bss_end[], stack_top[];
int main(void);

enum { WRITE = 0x04, EXIT = 0x18, SUCCESS = 0x20026, FAILURE = 0x20023 };

static void semihost(uintptr_t operation, uintptr_t argument) {
    register uintptr_t r0 __asm__("r0") = operation, r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void print(const char *text) { semihost(WRITE, (uintptr_t)text); }

void print_number(int64_t number) {
    char digits[21] = {0}, *start = &digits[20];
    uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;
    do *--start = (char)('0' + rest % 10); while (rest /= 10);
    if (number < 0) *--start = '-';
    print(start);
}

void stop(const char *problem) {
    print(problem);
    for (;;) semihost(EXIT, FAILURE);
}

void simfirst_panic(void) { stop("simfirst has panicked\n"); }

static void fault(void) { stop("the processor faulted\n"); }

void reset(void) {
    for (ptrdiff_t i = 0; i < data_end - data_start; i++) data_start[i] = data_image[i];
    for (ptrdiff_t i = 0; i < bss_end - bss_start; i++) bss_start[i] = 0;
    semihost(EXIT, main() ? FAILURE : SUCCESS);
}

static const struct {
    void *stack;
    void (*handlers[6])(void);
} vectors __attribute__((section(".vectors"), used)) = {stack_top, {reset, fault, fault, fault, fault, fault}};

enum { PAINTED_WORDS = 16384, PAINT = 0x5AFE5AFE };
static volatile uint32_t *painted_from;

void paint_stack(void) {
    __asm__ volatile("mov %0, sp" : "=r"(painted_from));
    for (int i = 1; i <= PAINTED_WORDS; i++) painted_from[-i] = PAINT;
}

size_t stack_used(void) {
    int words = PAINTED_WORDS;
    while (words > 0 && painted_from[-words] == PAINT) words--;
    return (size_t)words * sizeof *painted_from;
}

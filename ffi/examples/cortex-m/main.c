/* A radio with no operating system: reads its card through APDUs, merges it with documents in
 * flash, and prints the result as JSON for `simfirst resolve --expect`. */

#include "board.h"

#include <simfirst.h>

static simfirst_device *device;
static char path[512], text[1024];

static void check(simfirst_status status) {
    if (status == SIMFIRST_OK) return;
    print(simfirst_device_error(device));
    print("\n");
    stop(simfirst_status_text(status));
}

/* A real radio talks to its UICC here. */
static simfirst_status transmit(void *card, const uint8_t *command, size_t length, uint8_t *response, size_t size, size_t *answered) {
    is_in_card = true;
    simfirst_status status = simfirst_card_transmit(card, command, length, response, size, answered);
    is_in_card = false;
    return status;
}

static void print_hex(uint8_t byte) {
    static const char digits[] = "0123456789ABCDEF";
    print((const char[]){digits[byte >> 4], digits[byte & 15], 0});
}

static void print_quoted(const char *rest) {
    print("\"");
    for (; *rest; rest++) {
        if ((uint8_t)*rest < ' ' || *rest == '"' || *rest == '\\') print("\\u00"), print_hex((uint8_t)*rest);
        else print((const char[]){*rest, 0});
    }
    print("\"");
}

static void print_leaf(const simfirst_node *leaf, simfirst_type type) {
    simfirst_buffer buffer = {text, sizeof text, 0};
    simfirst_source source;
    int64_t number;
    bool truth;

    print("\n  {\"path\": "), print_quoted(path + 1), print(", \"value\": ");
    if (type == SIMFIRST_TYPE_BOOL) {
        check(simfirst_get_bool(leaf, "", &truth, &source));
        print(truth ? "true" : "false");
    } else if (type == SIMFIRST_TYPE_INT) {
        check(simfirst_get_int(leaf, "", &number, &source));
        print_number(number);
    } else if (type == SIMFIRST_TYPE_TEXT) {
        check(simfirst_get_text(leaf, "", &buffer, &source));
        print_quoted(text);
    } else {
        check(simfirst_get_bytes(leaf, "", &buffer, &source));
        print("\"");
        for (size_t i = 0; i < buffer.length; i++) print_hex((uint8_t)text[i]);
        print("\"");
    }
    if (simfirst_get_overridden(leaf, "", &buffer) == SIMFIRST_OK) print(", \"me_value\": "), print_quoted(text);
    print(", \"source\": "), print_quoted((const char *[]){"usim", "me", "default"}[source]), print("}");
}

/* The first `length` bytes of `path` lead to `node`. */
static void print_leaves(const simfirst_node *node, size_t length, size_t *count) {
    simfirst_type type;
    check(simfirst_node_type(node, &type));
    if (type != SIMFIRST_TYPE_NODE) {
        print((*count)++ ? "," : "");
        print_leaf(node, type);
        return;
    }
    path[length++] = '/';
    for (size_t i = 0;; i++) {
        const simfirst_node *child;
        simfirst_buffer name = {path + length, sizeof path - length, 0};
        simfirst_status status = simfirst_node_child(node, i, &child, &name);
        if (status == SIMFIRST_NOT_FOUND) return;
        check(status);
        print_leaves(child, length + name.length, count);
    }
}

static void print_config(const simfirst_config *config) {
    const simfirst_node *root;
    simfirst_buffer mo = {path, sizeof path, 0}, id = {text, sizeof text, 0};
    print("{\"complete\": true, \"objects\": [");
    for (size_t i = 0; simfirst_config_object_at(config, i, &root, &mo, &id) == SIMFIRST_OK; i++) {
        size_t count = 0;
        print(i ? ",\n {\"mo\": " : "\n {\"mo\": "), print_quoted(path);
        if (id.length) print(", \"id\": "), print_quoted(text);
        print(", \"parameters\": [");
        print_leaves(root, 0, &count);
        print("]}");
    }
    print("]}\n");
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
    check(simfirst_card_from_image(files[0].bytes, files[0].length, &card));
    is_in_card = false;

    paint_stack();
    device = simfirst_device_new();
    check(simfirst_device_insert_card(device, transmit, card, SIMFIRST_T0));
    for (const struct file *file = &files[1]; file->bytes; file++)
        check(simfirst_device_add_document(device, NULL, file->bytes, file->length));
    check(simfirst_resolve(device, &config));
    simfirst_device_free(device);
    device = NULL;

    print_config(config);
    print_journey(config);
    simfirst_config_free(config);
    print("# heap "), print_number(heap_used()), print("\n# stack "), print_number(stack_used()), print("\n");
    return 0;
}

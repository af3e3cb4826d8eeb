/* Prints a configuration as JSON for `simfirst resolve --expect`. Other lines start with #. */

#include "board.h"

static char path[512], text[1024];

void check(simfirst_status status) {
    if (status != SIMFIRST_OK) stop(simfirst_status_text(status));
}

void print_figure(const char *name, size_t value) { print("# "), print(name), print(" "), print_number(value), print("\n"); }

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

simfirst_source print_value(const simfirst_node *leaf) {
    simfirst_buffer buffer = {text, sizeof text, 0};
    simfirst_source source;
    simfirst_type type;
    int64_t number;
    bool truth;

    check(simfirst_node_type(leaf, &type));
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
    return source;
}

static void print_leaf(const simfirst_node *leaf) {
    simfirst_buffer buffer = {text, sizeof text, 0};
    print("\n  {\"path\": "), print_quoted(path + 1), print(", \"value\": ");
    simfirst_source source = print_value(leaf);
    if (simfirst_get_overridden(leaf, "", &buffer) == SIMFIRST_OK) print(", \"me_value\": "), print_quoted(text);
    print(", \"source\": "), print_quoted((const char *[]){"usim", "me", "default"}[source]), print("}");
}

/* The first `length` bytes of `path` lead to `node`. */
static void print_leaves(const simfirst_node *node, size_t length, size_t *count) {
    simfirst_type type;
    check(simfirst_node_type(node, &type));
    if (type != SIMFIRST_TYPE_NODE) {
        print((*count)++ ? "," : "");
        print_leaf(node);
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

void print_config(const simfirst_config *config) {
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

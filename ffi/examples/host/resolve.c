/* Resolves a card and a document, and looks two values up.
 *
 *     gcc resolve.c $(pkg-config --cflags --libs simfirst)
 *
 * The card is simulated. For a real one, give the device your own function in place of
 * simfirst_card_transmit. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simfirst.h>

static const char ON_THE_CARD[] =
    "<mcptt-UE-configuration>"
    "  <common><private-call><Max-Simul-Call-N10>2</Max-Simul-Call-N10></private-call></common>"
    "</mcptt-UE-configuration>";

static const char IN_THE_DEVICE[] =
    "<mcptt-UE-configuration><name>Engine 7</name>"
    "  <common><private-call><Max-Simul-Call-N10>4</Max-Simul-Call-N10></private-call></common>"
    "</mcptt-UE-configuration>";

static const char *const SOURCES[] = {"the USIM", "the ME", "a default"};

static simfirst_device *device;

static void check(simfirst_status status) {
    if (status != SIMFIRST_OK) {
        fprintf(stderr, "%s. %s\n", simfirst_status_text(status), simfirst_device_error(device));
        exit(1);
    }
}

int main(void) {
    simfirst_card *card;
    check(simfirst_card_new(SIMFIRST_T0, &card));
    check(simfirst_card_write(card, (const uint8_t *)ON_THE_CARD, strlen(ON_THE_CARD)));

    simfirst_config *config;
    device = simfirst_device_new();
    check(simfirst_device_insert_card(device, simfirst_card_transmit, card, SIMFIRST_T0));
    check(simfirst_device_add_document(device, NULL, (const uint8_t *)IN_THE_DEVICE, strlen(IN_THE_DEVICE)));
    check(simfirst_resolve(device, &config));

    const simfirst_node *radio;
    simfirst_source source;
    check(simfirst_config_object(config, "mcptt-ue-config", NULL, &radio));

    int64_t calls;
    check(simfirst_get_int(radio, "Common/PrivateCall/MaxCallN10", &calls, &source));
    printf("%" PRId64 " private calls, from %s\n", calls, SOURCES[source]);

    char name[64];
    simfirst_buffer buffer = {name, sizeof name, 0};
    check(simfirst_get_text(radio, "Name", &buffer, &source));
    printf("%s, from %s\n", name, SOURCES[source]);

    simfirst_config_free(config);
    simfirst_device_free(device);
    simfirst_card_free(card);
    return 0;
}

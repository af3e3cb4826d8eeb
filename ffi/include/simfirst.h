/*
 * simfirst: reads a USIM, and works out the configuration that a mission critical radio must use.
 *
 * Errors.    A function that can fail returns a simfirst_status. After a failure its outputs mean
 *            nothing, but for the `length` of a buffer that is too short, and no handle was made. A
 *            null pointer is an error unless it is said to be optional. No panic crosses into C.
 * Ownership. Free each handle once, with its own function; freeing null does nothing. Nodes and
 *            journeys point into their configuration, and must not be used after it is freed. All
 *            that you pass in is copied, except the transmit callback's context.
 * Text.      Text is UTF-8 and ends in NUL. Pointers must be valid for the sizes that go with them.
 * Threads.   A device, reader, journey or card may be used by one thread at a time, and not from
 *            inside its own callback. A configuration never changes, so any number of threads may
 *            read it and its nodes at once. Only the memory limit and the numbers of steps are
 *            global. To be sure of that limit, make one call at a time.
 */

#ifndef SIMFIRST_H
#define SIMFIRST_H

/* Generated from the Rust source by `UPDATE_HEADER=1 cargo test -p simfirst-ffi`. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * A simulated UICC with a USIM.
 */
typedef struct simfirst_card simfirst_card;

/**
 * The configuration that a device must use.
 */
typedef struct simfirst_config simfirst_config;

/**
 * A radio, with a card, data of its own, or both.
 */
typedef struct simfirst_device simfirst_device;

/**
 * Follows a UE under the affiliation rules of one service's profiles.
 */
typedef struct simfirst_journey simfirst_journey;

/**
 * A node of a resolved object: its root, a list, an entry or a leaf.
 */
typedef struct simfirst_node simfirst_node;

/**
 * Reads one card without waiting for it, and keeps what it has read. Make a new one for a new
 * card.
 */
typedef struct simfirst_reader simfirst_reader;

/**
 * The outcome of a call. Later releases may add more.
 */
typedef int32_t simfirst_status;

/**
 * How commands are shaped for the card.
 */
typedef int32_t simfirst_protocol;

/**
 * How a card works out its answer to AUTHENTICATE.
 */
typedef int32_t simfirst_algorithm;

/**
 * Text from C. Only C can make one, so its contract vouches for the pointer.
 */
typedef const char *simfirst_text;

/**
 * A value that came, went or changed. The texts are valid only during the callback.
 */
typedef struct simfirst_change {
  /**
   * Its MO, such as "mcptt-user-profile".
   */
  const char *mo;
  /**
   * The ID of its object; empty if that has none.
   */
  const char *id;
  /**
   * Its path, with `[KEY]` for each entry that has a key.
   */
  const char *path;
  /**
   * The leaf in the old configuration, or null. Read it with the path "".
   */
  const struct simfirst_node *before;
  /**
   * The leaf in the new configuration, or null.
   */
  const struct simfirst_node *after;
} simfirst_change;

/**
 * Is told of one change.
 */
typedef void (*simfirst_on_change)(void *context, const struct simfirst_change *change);

/**
 * Your memory, for text or bytes. Text gets a NUL after it, so it needs `length + 1` bytes.
 */
typedef struct simfirst_buffer {
  /**
   * Where to write.
   */
  void *data;
  /**
   * How much room there is.
   */
  size_t size;
  /**
   * Set to the length of the result, without any NUL.
   */
  size_t length;
} simfirst_buffer;

/**
 * How serious a diagnostic is.
 */
typedef int32_t simfirst_severity;

/**
 * Where a ProSe group's ciphering has got to.
 */
typedef struct simfirst_counter {
  /**
   * The layer-2 group ID, of 24 bits.
   */
  uint32_t group;
  /**
   * The ID of the ProSe traffic key.
   */
  uint16_t ptk_id;
  /**
   * The PDCP counter.
   */
  uint16_t counter;
} simfirst_counter;

/**
 * Where a value came from.
 */
typedef int32_t simfirst_source;

/**
 * Sends one APDU to the card, and puts the response with its status word in `response`, which has
 * room for at least 258 bytes. Returns 0 if the card answered. It need not do GET RESPONSE.
 */
typedef simfirst_status (*simfirst_transmit)(void *context,
                                             const uint8_t *command,
                                             size_t command_length,
                                             uint8_t *response,
                                             size_t response_size,
                                             size_t *response_length);

/**
 * A setting of a device. Each is 0 at first.
 */
typedef int32_t simfirst_option;

/**
 * What a node holds.
 */
typedef int32_t simfirst_type;

/**
 * Where a UE is and what it is doing.
 */
typedef struct simfirst_situation {
  /**
   * Degrees north.
   */
  double latitude;
  /**
   * Degrees east.
   */
  double longitude;
  /**
   * In km/h; negative if unknown.
   */
  double speed;
  /**
   * In degrees clockwise from north; negative if unknown.
   */
  double heading;
  /**
   * The functional aliases that the user has activated. Optional if there are none.
   */
  const simfirst_text *aliases;
  /**
   * How many those are.
   */
  size_t alias_count;
} simfirst_situation;

/**
 * What a rule makes the UE do.
 */
typedef int32_t simfirst_action;

/**
 * Something that ProSe may allow.
 */
typedef int32_t simfirst_activity;

/**
 * What a reader needs.
 */
typedef int32_t simfirst_need_kind;

/**
 * Where the path of a file starts.
 */
typedef int32_t simfirst_application;

/**
 * A file or a directory on the card.
 */
typedef struct simfirst_file {
  /**
   * What 7FFF stands for.
   */
  simfirst_application application;
  /**
   * The identifiers from 3F00 down to the file itself, such as 3F00, 7FFF, 6F38.
   */
  uint16_t path[8];
  /**
   * How many those are.
   */
  size_t depth;
} simfirst_file;

/**
 * What a reader needs next.
 */
typedef struct simfirst_need {
  /**
   * Which of the fields below count.
   */
  simfirst_need_kind kind;
  /**
   * Give this back with the answer, so that a late answer to an earlier need is known.
   */
  uint32_t step;
  /**
   * The APDU. It is valid until the next call with the reader.
   */
  const uint8_t *command;
  /**
   * How long that is.
   */
  size_t command_length;
  /**
   * The file.
   */
  struct simfirst_file file;
  /**
   * The record's number, or the tag.
   */
  uint32_t number;
} simfirst_need;

/**
 * Done.
 */
#define SIMFIRST_OK 0

/**
 * A pointer is null, text is not UTF-8, or a number is not one of its constants.
 */
#define SIMFIRST_BAD_ARGUMENT 1

/**
 * The buffer is too short. Its `length` says what is needed.
 */
#define SIMFIRST_SHORT_BUFFER 2

/**
 * A document, image, key, name or path is not valid.
 */
#define SIMFIRST_BAD_INPUT 3

/**
 * The card cannot be reached or read, or it refused.
 */
#define SIMFIRST_CARD_ERROR 4

/**
 * The ME store cannot be read, or this build has none.
 */
#define SIMFIRST_STORE_ERROR 5

/**
 * There is no such object, value, child or event.
 */
#define SIMFIRST_NOT_FOUND 6

/**
 * More than one object fits.
 */
#define SIMFIRST_AMBIGUOUS 7

/**
 * The node is not a leaf of that type.
 */
#define SIMFIRST_WRONG_TYPE 8

/**
 * A fault in the library. Free the handle.
 */
#define SIMFIRST_INTERNAL_ERROR 9

/**
 * The call would pass the limit of `simfirst_set_memory_limit`. It has freed what it took.
 */
#define SIMFIRST_NO_MEMORY 10

/**
 * The card states it.
 */
#define SIMFIRST_SOURCE_USIM 0

/**
 * The device states it.
 */
#define SIMFIRST_SOURCE_ME 1

/**
 * Neither does.
 */
#define SIMFIRST_SOURCE_DEFAULT 2

/**
 * Milenage (TS 35.206).
 */
#define SIMFIRST_MILENAGE 0

/**
 * The test algorithm of TS 34.108, which uses neither OPc nor sequence numbers.
 */
#define SIMFIRST_XOR 1

/**
 * Worth knowing, and nothing is wrong.
 */
#define SIMFIRST_SEVERITY_NOTE 0

/**
 * Probably a mistake.
 */
#define SIMFIRST_SEVERITY_WARNING 1

/**
 * Something that was provisioned cannot be used.
 */
#define SIMFIRST_SEVERITY_ERROR 2

/**
 * T=0.
 */
#define SIMFIRST_T0 0

/**
 * T=1.
 */
#define SIMFIRST_T1 1

/**
 * What the USIM overrides: 0 each leaf, 1 also each list as a whole, 2 each object as a whole.
 */
#define SIMFIRST_OPTION_POLICY 0

/**
 * 1 to use the ME's values where the card cannot be read, with a "card-error" diagnostic.
 */
#define SIMFIRST_OPTION_USE_ME_ON_CARD_ERROR 1

/**
 * 1 if the ProSe Function has authorised the UE, so that the card cannot veto ProSe.
 */
#define SIMFIRST_OPTION_PROSE_AUTHORISED 2

/**
 * Other nodes.
 */
#define SIMFIRST_TYPE_NODE 0

/**
 * True or false. A leaf that says something by being there is true.
 */
#define SIMFIRST_TYPE_BOOL 1

/**
 * An integer of 64 bits.
 */
#define SIMFIRST_TYPE_INT 2

/**
 * Text.
 */
#define SIMFIRST_TYPE_TEXT 3

/**
 * Bytes.
 */
#define SIMFIRST_TYPE_BYTES 4

/**
 * Affiliate to a group.
 */
#define SIMFIRST_AFFILIATE 0

/**
 * Deaffiliate from a group.
 */
#define SIMFIRST_DEAFFILIATE 1

/**
 * Activate a functional alias.
 */
#define SIMFIRST_ACTIVATE_ALIAS 2

/**
 * Deactivate a functional alias.
 */
#define SIMFIRST_DEACTIVATE_ALIAS 3

/**
 * Discovery, model A: listening.
 */
#define SIMFIRST_PROSE_MONITOR 0

/**
 * Discovery, model A: announcing.
 */
#define SIMFIRST_PROSE_ANNOUNCE 1

/**
 * Discovery, model B: asking.
 */
#define SIMFIRST_PROSE_DISCOVERER 2

/**
 * Discovery, model B: answering.
 */
#define SIMFIRST_PROSE_DISCOVEREE 3

/**
 * Direct communication with a group.
 */
#define SIMFIRST_PROSE_ONE_TO_MANY 4

/**
 * Direct communication with one UE.
 */
#define SIMFIRST_PROSE_ONE_TO_ONE 5

/**
 * Being a UE-to-network relay.
 */
#define SIMFIRST_PROSE_RELAY 6

/**
 * Using such a relay.
 */
#define SIMFIRST_PROSE_REMOTE_UE 7

/**
 * In no application.
 */
#define SIMFIRST_IN_MF 0

/**
 * In the USIM, which is 7FFF.
 */
#define SIMFIRST_IN_USIM 1

/**
 * In the ISIM, which is 7FFF. On a card without one, such a file is absent.
 */
#define SIMFIRST_IN_ISIM 2

/**
 * Nothing more. Call `simfirst_resolve_from`.
 */
#define SIMFIRST_NEED_NOTHING 0

/**
 * The response to `command`, with its status word. You need not do GET RESPONSE.
 */
#define SIMFIRST_NEED_APDU 1

/**
 * Whether `file` is there. It may be the application itself. Supply no bytes if it is.
 */
#define SIMFIRST_NEED_PRESENCE 2

/**
 * All of the transparent `file`.
 */
#define SIMFIRST_NEED_FILE 3

/**
 * The record of `file` with the `number`, from 1. One past the last is absent.
 */
#define SIMFIRST_NEED_RECORD 4

/**
 * The value of the object in `file` whose tag is `number`, without the tag and the length.
 */
#define SIMFIRST_NEED_OBJECT 5

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Without an operating system, you define this: `size` bytes aligned to `align`, which is at
 * most 8. Null ends in `simfirst_panic`, unless `simfirst_set_memory_limit` was called.
 */
extern void *simfirst_alloc(size_t size, size_t align);

/**
 * Without an operating system, you define this: takes back what `simfirst_alloc` gave.
 */
extern void simfirst_dealloc(void *memory, size_t size);

/**
 * Without an operating system, you define this: memory ran out, or the library has a fault.
 * It must not return.
 */
extern void simfirst_panic(void);

/**
 * What a status means. The text is static.
 */
const char *simfirst_status_text(simfirst_status status);

/**
 * The library's version, such as "0.1.0". The text is static.
 */
const char *simfirst_version(void);

/**
 * An empty card, with its PIN disabled and the ADM key 88888888.
 */
simfirst_status simfirst_card_new(simfirst_protocol protocol, struct simfirst_card **card);

/**
 * The card in the bytes of an image that `simfirst card new` made.
 */
simfirst_status simfirst_card_from_image(const uint8_t *image,
                                         size_t length,
                                         struct simfirst_card **card);

/**
 * Makes the card what an image holds while it is in use, as an operator does over the air. If the
 * terminal has offered to take a REFRESH, the card raises one for the files that differ.
 */
simfirst_status simfirst_card_update(struct simfirst_card *card,
                                     const uint8_t *image,
                                     size_t length);

/**
 * Gives the card the keys that it authenticates with. `k` and `opc` have 16 bytes each, and `opc`
 * may be null for SIMFIRST_XOR. `sqn` is the highest sequence number that has been used. A new
 * card has Milenage with test set 1 of TS 35.208.
 */
simfirst_status simfirst_card_set_keys(struct simfirst_card *card,
                                       simfirst_algorithm algorithm,
                                       const uint8_t *k,
                                       const uint8_t *opc,
                                       uint64_t sqn);

/**
 * Frees a card. Take it out of any device first.
 */
void simfirst_card_free(struct simfirst_card *card);

/**
 * The cause of the card's last SIMFIRST_BAD_INPUT or SIMFIRST_CARD_ERROR. Never null, and valid
 * until the next call with the card.
 */
const char *simfirst_card_error(const struct simfirst_card *card);

/**
 * Writes a document to a card that has the default keys, in place of what the card has for its
 * MOs, and resets the card.
 */
simfirst_status simfirst_card_write(struct simfirst_card *card,
                                    const uint8_t *bytes,
                                    size_t length);

/**
 * Sends one APDU to the `simfirst_card` that `card` points to. It is a `simfirst_transmit`, so it
 * can be given to a device. With less room than 258 bytes, the command is not sent.
 */
simfirst_status simfirst_card_transmit(void *card,
                                       const uint8_t *command,
                                       size_t command_length,
                                       uint8_t *response,
                                       size_t response_size,
                                       size_t *response_length);

/**
 * Resets the card, as switching it off and on does.
 */
simfirst_status simfirst_card_reset(struct simfirst_card *card);

/**
 * Arms a fault, such as "status=6F00,file=EF_MST" or "remove,at=12".
 */
simfirst_status simfirst_card_inject(struct simfirst_card *card, simfirst_text fault);

/**
 * Calls `on_change` for each value that differs, so that the radio need reconfigure only those.
 * `before` is optional. Objects go together by identity and entries by key, so a new order is no
 * change, and nor is the same value from another source. After SIMFIRST_NO_MEMORY, some changes
 * may not have been told.
 */
simfirst_status simfirst_config_changes(const struct simfirst_config *before,
                                        const struct simfirst_config *after,
                                        simfirst_on_change on_change,
                                        void *context);

/**
 * Frees a configuration, and with it all its nodes.
 */
void simfirst_config_free(struct simfirst_config *config);

/**
 * The root of an object of an MO such as "mcptt-user-profile". `id` is optional, and picks one of
 * several: a group ID, "USERID#INDEX", a user ID, or a position from 1.
 */
simfirst_status simfirst_config_object(const struct simfirst_config *config,
                                       simfirst_text mo,
                                       simfirst_text id,
                                       const struct simfirst_node **root);

/**
 * Each object in turn, from 0 until SIMFIRST_NOT_FOUND. The two buffers are optional; `id` is
 * empty for an object that has none.
 */
simfirst_status simfirst_config_object_at(const struct simfirst_config *config,
                                          size_t index,
                                          const struct simfirst_node **root,
                                          struct simfirst_buffer *mo,
                                          struct simfirst_buffer *id);

/**
 * Each diagnostic in turn, from 0 until SIMFIRST_NOT_FOUND. The two buffers are optional: `code`
 * is a fixed name such as "invalid-value", and `message` has the place and the cause.
 */
simfirst_status simfirst_config_diagnostic(const struct simfirst_config *config,
                                           size_t index,
                                           simfirst_severity *severity,
                                           struct simfirst_buffer *code,
                                           struct simfirst_buffer *message);

/**
 * The counter of a group: that of the card which is in the device, or else the ME's. `from` is
 * optional. If you read the card in steps, ask the reader first.
 */
simfirst_status simfirst_device_get_counter(struct simfirst_device *device,
                                            uint32_t group,
                                            struct simfirst_counter *result,
                                            simfirst_source *from);

/**
 * Keeps a counter on the card which is in the device, or in the ME if that has no room. `place` is
 * optional, and says which. If you read the card in steps, call `simfirst_reader_counter_file`
 * first: the card's count would win over the ME's.
 */
simfirst_status simfirst_device_set_counter(struct simfirst_device *device,
                                            const struct simfirst_counter *counter,
                                            simfirst_source *place);

/**
 * Removes the counter of a group that is no longer used, from the card and from the ME.
 * SIMFIRST_NOT_FOUND if neither had one.
 */
simfirst_status simfirst_device_remove_counter(struct simfirst_device *device, uint32_t group);

/**
 * The counter of a group on a card that has been read in steps. If it is SIMFIRST_NOT_FOUND, ask
 * the device. In this and the next two functions, SIMFIRST_CARD_ERROR says that the reader has yet
 * to read the file.
 */
simfirst_status simfirst_reader_get_counter(struct simfirst_reader *reader,
                                            uint32_t group,
                                            struct simfirst_counter *result);

/**
 * The content that EF_PROSE_GC (7FFF/5F90/4F09) must be given to keep this counter. Write it, then
 * remove any older counter from the device, and go on with `simfirst_reader_next`, which needs the
 * file again. If it is SIMFIRST_NOT_FOUND, the card has no room: keep the counter in the device.
 */
simfirst_status simfirst_reader_counter_file(struct simfirst_reader *reader,
                                             const struct simfirst_counter *counter,
                                             struct simfirst_buffer *content);

/**
 * The same, to remove the counter of a group. SIMFIRST_NOT_FOUND if the card has none.
 */
simfirst_status simfirst_reader_counter_file_without(struct simfirst_reader *reader,
                                                     uint32_t group,
                                                     struct simfirst_buffer *content);

/**
 * A device with no card and no data. Never null.
 */
struct simfirst_device *simfirst_device_new(void);

/**
 * Frees a device. The configurations that it gave live on.
 */
void simfirst_device_free(struct simfirst_device *device);

/**
 * The cause of the device's last SIMFIRST_BAD_INPUT, SIMFIRST_CARD_ERROR or SIMFIRST_STORE_ERROR.
 * Never null, and valid until the next call with the device.
 */
const char *simfirst_device_error(const struct simfirst_device *device);

/**
 * Puts in a card, in place of any other, and forgets the PIN. `context` is only passed on.
 */
simfirst_status simfirst_device_insert_card(struct simfirst_device *device,
                                            simfirst_transmit transmit,
                                            void *context,
                                            simfirst_protocol protocol);

/**
 * Takes out the card, if there is one.
 */
simfirst_status simfirst_device_remove_card(struct simfirst_device *device);

/**
 * Gives the PIN of the card that is in. It is sent only if the card asks for it, never on the last
 * try, and never again after a refusal.
 */
simfirst_status simfirst_device_set_pin(struct simfirst_device *device, simfirst_text pin);

/**
 * Changes a setting.
 */
simfirst_status simfirst_device_set_option(struct simfirst_device *device,
                                           simfirst_option option,
                                           int32_t value);

/**
 * Reads the card, and applies the precedence rules. Free `*config` with `simfirst_config_free`.
 */
simfirst_status simfirst_resolve(struct simfirst_device *device, struct simfirst_config **config);

/**
 * Adds one of the ME's documents: TS 24.484, TS 24.481 or TNDS, and with an operating system also
 * JSON or TOML. `mo` is optional, and names the MO of a document that does not say. A profile or
 * group replaces one of the same identity. Any other object is added after those of its MO, so
 * drop the old one first. An invalid value becomes a diagnostic.
 */
simfirst_status simfirst_device_add_document(struct simfirst_device *device,
                                             simfirst_text mo,
                                             const uint8_t *bytes,
                                             size_t length);

/**
 * Drops one of the ME's objects: a document, or one group of it. Group counters stay. `id` is
 * optional here and in the next two functions, and picks an object as in `simfirst_config_object`.
 * All three give SIMFIRST_STORE_ERROR if the device has a store.
 */
simfirst_status simfirst_device_remove_object(struct simfirst_device *device,
                                              simfirst_text mo,
                                              simfirst_text id);

/**
 * Sets one of the ME's values, from text: "true", "7", or bytes in hex. A list grows by a `[KEY]`
 * that it does not have. If there is no such object, and `id` is a whole ID or null, one is made.
 */
simfirst_status simfirst_device_set_value(struct simfirst_device *device,
                                          simfirst_text mo,
                                          simfirst_text id,
                                          simfirst_text path,
                                          simfirst_text value);

/**
 * Deletes one of the ME's nodes, with all below it.
 */
simfirst_status simfirst_device_delete_value(struct simfirst_device *device,
                                             simfirst_text mo,
                                             simfirst_text id,
                                             simfirst_text path);

/**
 * Writes all the ME's objects, with their counters and diagnostics, as bytes to keep in flash.
 * Keys and passwords are in them in the clear.
 */
simfirst_status simfirst_device_save(struct simfirst_device *device,
                                     struct simfirst_buffer *result);

/**
 * Adds the objects that `simfirst_device_save` wrote, in this release or an earlier one. They
 * replace those of the same identity, and those of their MOs that have none. Of two counters for a
 * group, the higher stays. Erased flash may follow the bytes. Bytes that have changed are
 * SIMFIRST_BAD_INPUT, and add nothing.
 */
simfirst_status simfirst_device_add_saved(struct simfirst_device *device,
                                          const uint8_t *bytes,
                                          size_t length);

/**
 * Limits the memory that the library holds, in all handles together. SIZE_MAX is no limit, as at
 * first.
 *
 * A call that would pass the limit gives SIMFIRST_NO_MEMORY, and frees what it took.
 * Configurations that you have stay usable. Without an operating system, the same happens if
 * `simfirst_alloc` cannot give the memory: the library tries that out, and so calls it more often.
 *
 * A call is refused somewhat early, while a reserve of 1,024 words or more is left. That reserve
 * serves the look-ups and `simfirst_device_new`, which are never refused. The simulated card, ME
 * stores, DM messages and the parsers for JSON and TOML count, but do not stop at the limit.
 */
void simfirst_set_memory_limit(size_t bytes);

/**
 * The bytes that the library holds now, without any that your allocator adds.
 */
size_t simfirst_memory_used(void);

/**
 * The most bytes that it has held since this function was last called.
 */
size_t simfirst_memory_peak(void);

/**
 * The least limit that would have refused nothing since this function was last called. That is
 * more than the peak. It is known only while a limit is set, so set SIZE_MAX - 1 to find it out.
 */
size_t simfirst_memory_needed(void);

/**
 * The node at a path such as `OnNetwork/MCPTTGroupList/[sip:fire@example.org]/Entry`. An entry is
 * its position from 1 or its key in brackets, and "" is the node itself. A path that the MO does
 * not have is SIMFIRST_BAD_INPUT, and one without a value is SIMFIRST_NOT_FOUND.
 */
simfirst_status simfirst_node_find(const struct simfirst_node *node,
                                   simfirst_text path,
                                   const struct simfirst_node **found);

/**
 * Each entry of a list in turn, from 0 until SIMFIRST_NOT_FOUND.
 */
simfirst_status simfirst_node_entry(const struct simfirst_node *list,
                                    size_t index,
                                    const struct simfirst_node **entry);

/**
 * Each child in turn, from 0 until SIMFIRST_NOT_FOUND: the named ones, then the entries. `name` is
 * optional, and gets the child's segment of a path.
 */
simfirst_status simfirst_node_child(const struct simfirst_node *node,
                                    size_t index,
                                    const struct simfirst_node **child,
                                    struct simfirst_buffer *name);

/**
 * What a node holds.
 */
simfirst_status simfirst_node_type(const struct simfirst_node *node, simfirst_type *kind);

/**
 * The truth value at a path below a node. In these four functions `source` is optional.
 */
simfirst_status simfirst_get_bool(const struct simfirst_node *node,
                                  simfirst_text path,
                                  bool *result,
                                  simfirst_source *source);

/**
 * The integer at a path below a node.
 */
simfirst_status simfirst_get_int(const struct simfirst_node *node,
                                 simfirst_text path,
                                 int64_t *result,
                                 simfirst_source *source);

/**
 * The text at a path below a node.
 */
simfirst_status simfirst_get_text(const struct simfirst_node *node,
                                  simfirst_text path,
                                  struct simfirst_buffer *result,
                                  simfirst_source *source);

/**
 * The bytes at a path below a node.
 */
simfirst_status simfirst_get_bytes(const struct simfirst_node *node,
                                   simfirst_text path,
                                   struct simfirst_buffer *result,
                                   simfirst_source *source);

/**
 * The ME's value that the USIM overrode at a path, as text, with bytes in hex. SIMFIRST_NOT_FOUND
 * if it overrode no different one.
 */
simfirst_status simfirst_get_overridden(const struct simfirst_node *node,
                                        simfirst_text path,
                                        struct simfirst_buffer *result);

/**
 * Starts a journey under an MO such as "mcptt-user-profile"; that fires no rule. `id` is optional
 * and picks a profile. Without it, a user's pre-selected profile is used, or else all.
 */
simfirst_status simfirst_journey_new(const struct simfirst_config *config,
                                     simfirst_text mo,
                                     simfirst_text id,
                                     const struct simfirst_situation *start,
                                     struct simfirst_journey **journey);

/**
 * Frees a journey.
 */
void simfirst_journey_free(struct simfirst_journey *journey);

/**
 * Moves on. `simfirst_journey_event` then gives what the UE must do.
 */
simfirst_status simfirst_journey_advance(struct simfirst_journey *journey,
                                         const struct simfirst_situation *to);

/**
 * Each event of the last move in turn, from 0 until SIMFIRST_NOT_FOUND. `subject` is the group or
 * the alias. `rule`, which is its path in the profile, and `from` are optional.
 */
simfirst_status simfirst_journey_event(const struct simfirst_journey *journey,
                                       size_t index,
                                       simfirst_action *action,
                                       struct simfirst_buffer *subject,
                                       struct simfirst_buffer *rule,
                                       simfirst_source *from);

/**
 * Whether a rule now forbids the user to deaffiliate from this group, or to deactivate this alias.
 */
simfirst_status simfirst_journey_is_locked(const struct simfirst_journey *journey,
                                           simfirst_text subject,
                                           bool *is_locked);

/**
 * Whether ProSe allows an activity in a PLMN such as "00101". `from` is optional.
 */
simfirst_status simfirst_prose_in_plmn(const struct simfirst_config *config,
                                       simfirst_text plmn,
                                       simfirst_activity activity,
                                       bool *is_allowed,
                                       simfirst_source *from);

/**
 * Whether ProSe allows an activity out of coverage. `from` is optional, and so is `radio`, which
 * gets the SL-Preconfiguration to use there, or no bytes.
 */
simfirst_status simfirst_prose_out_of_coverage(const struct simfirst_config *config,
                                               double latitude,
                                               double longitude,
                                               simfirst_activity activity,
                                               bool *is_allowed,
                                               simfirst_source *from,
                                               struct simfirst_buffer *radio);

/**
 * A reader that needs files, records and objects, as a modem gives them by QMI, RIL or +CRSM.
 */
simfirst_status simfirst_reader_for_files(struct simfirst_reader **reader);

/**
 * A reader that needs APDUs. Nobody else may select a file on their channel during a read. `pin`
 * is optional. It is sent only if the card asks for it, never on the last try, and never again
 * unless the card has accepted it.
 */
simfirst_status simfirst_reader_for_apdus(simfirst_protocol protocol,
                                          simfirst_text pin,
                                          struct simfirst_reader **reader);

/**
 * Frees a reader, at any step.
 */
void simfirst_reader_free(struct simfirst_reader *reader);

/**
 * What the reader needs next. It is the same until you answer with one of the next three
 * functions.
 */
simfirst_status simfirst_reader_next(struct simfirst_reader *reader, struct simfirst_need *need);

/**
 * Gives the bytes that were needed. `bytes` may be null if there are none. An answer to another
 * step than the present one is SIMFIRST_NOT_FOUND, and changes nothing. SIMFIRST_NO_MEMORY
 * cancels.
 */
simfirst_status simfirst_reader_supply(struct simfirst_reader *reader,
                                       uint32_t step,
                                       const uint8_t *bytes,
                                       size_t length);

/**
 * Says that the card itself has answered that there is no such thing: 6A82 for a file, 6A83 for a
 * record, 6A88 for a tag. The ME's values then hold, so say this of nothing else.
 */
simfirst_status simfirst_reader_absent(struct simfirst_reader *reader, uint32_t step);

/**
 * Says that it could not be had, for any other reason. `simfirst_resolve_from` will then fail.
 */
simfirst_status simfirst_reader_failed(struct simfirst_reader *reader, uint32_t step);

/**
 * Stops waiting for an answer, and forgets what has failed. The next need goes on from what has
 * been read.
 */
simfirst_status simfirst_reader_cancel(struct simfirst_reader *reader);

/**
 * Takes a proactive command, from its tag D0 on, and says whether the configuration may have
 * changed. If so, the reader has cancelled, and needs what it must read again. What cannot be
 * understood counts as a change of every file. The TERMINAL RESPONSE is yours to send.
 */
simfirst_status simfirst_reader_refresh(struct simfirst_reader *reader,
                                        const uint8_t *command,
                                        size_t length,
                                        bool *may_have_changed);

/**
 * The same for a modem that names a file or a directory, and does not pass on the command. A null
 * `file` stands for all.
 */
simfirst_status simfirst_reader_file_changed(struct simfirst_reader *reader,
                                             const struct simfirst_file *file,
                                             bool *may_have_changed);

/**
 * Each file that the configuration can depend on, from 0 until SIMFIRST_NOT_FOUND. Register these
 * with a modem that reports only the changes that it is asked for.
 */
simfirst_status simfirst_file_to_watch(size_t index, struct simfirst_file *file);

/**
 * As `simfirst_resolve`, with what a reader has read in place of the device's card. It does not
 * touch the card, so call it again whenever the ME's side changes.
 */
simfirst_status simfirst_resolve_from(struct simfirst_device *device,
                                      struct simfirst_reader *reader,
                                      struct simfirst_config **config);

/**
 * Takes the ME's data from a store file, which is read anew each time the device resolves. The
 * documents that were added are then not used.
 */
simfirst_status simfirst_device_open_store(struct simfirst_device *device, simfirst_text path);

/**
 * Runs an OMA DM message in XML on the device's store, as one transaction, under the ACLs for
 * `server`. Your DM client must have authenticated that server. `*reply` is the message to send
 * back, and is valid until the next call with the device. A command that fails is no error here:
 * its status is in the reply.
 */
simfirst_status simfirst_device_run_dm(struct simfirst_device *device,
                                       simfirst_text server,
                                       const uint8_t *message,
                                       size_t length,
                                       const char **reply);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SIMFIRST_H */

/* Cards whose few bytes ask for much memory, each in another way. */

#ifndef GREEDY_H
#define GREEDY_H

#include "common.h"

/* A document has its middle `times` times. In it # is that number, $ is a long word, and ~ closes
 * as many TNDS nodes. */
static const struct {
    const char *name;
    uint32_t tag;
    int times;
    const char *start, *middle, *end;
} GREEDY_DOCUMENTS[] = {
    {"many contacts", 0x81, 300,
     "<mcptt-user-profile XUI-URI=\"sip:a@x\" user-profile-index=\"1\"><Common><PrivateCall><PrivateCallList>",
     "<PrivateCallURI index=\"#\"><uri-entry>sip:C#@X</uri-entry></PrivateCallURI>",
     "</PrivateCallList></PrivateCall></Common></mcptt-user-profile>"},
    {"one contact many times", 0x81, 200,
     "<mcptt-user-profile XUI-URI=\"sip:a@x\" user-profile-index=\"1\"><Common><PrivateCall><PrivateCallList>",
     "<PrivateCallURI><uri-entry>sip:c@x</uri-entry></PrivateCallURI><PrivateCallURI/>",
     "</PrivateCallList></PrivateCall></Common></mcptt-user-profile>"},
    {"many parameters in a key", 0x81, 2100,
     "<mcptt-user-profile><Common><PrivateCall><PrivateCallList><PrivateCallURI><uri-entry>sip:a@x",
     ";a",
     "</uri-entry></PrivateCallURI></PrivateCallList></PrivateCall></Common></mcptt-user-profile>"},
    {"a long key", 0x81, 3,
     "<mcptt-user-profile><Common><PrivateCall><PrivateCallList><PrivateCallURI><uri-entry>tel:1;p=",
     "$",
     "</uri-entry></PrivateCallURI></PrivateCallList></PrivateCall></Common></mcptt-user-profile>"},
    {"unknown elements", 0x81, 500,
     "<mcptt-user-profile XUI-URI=\"sip:a@x\" user-profile-index=\"1\">",
     "<u#/>",
     "</mcptt-user-profile>"},
    {"a long ID in each diagnostic", 0x81, 40,
     "<mcptt-user-profile XUI-URI=\"sip:$@x\" user-profile-index=\"1\">",
     "<u/>",
     "</mcptt-user-profile>"},
    {"many attributes", 0x81, 250,
     "<mcptt-user-profile XUI-URI=\"sip:a@x\" user-profile-index=\"1\"><Common",
     " a#=\"&amp;\"",
     "/></mcptt-user-profile>"},
    {"a long text in pieces", 0x80, 900,
     "<mcptt-UE-configuration><name>",
     "a&amp;b <![CDATA[c]]> ",
     "</name></mcptt-UE-configuration>"},
    {"a long unknown name", 0x80, 3,
     "<mcptt-UE-configuration>",
     "<$/>",
     "</mcptt-UE-configuration>"},
    {"a long name that is not closed", 0x80, 1,
     "<mcptt-UE-configuration>",
     "<$>",
     "</mcptt-UE-configuration>"},
    {"many conditions", 0x81, 400,
     "<mcptt-user-profile XUI-URI=\"sip:a@x\" user-profile-index=\"1\"><ruleset><rule id=\"r\"><conditions>",
     "<c#/>",
     "</conditions><actions><allow-private-call>true</allow-private-call><allow-manual-commencement>true</allow-manual-commencement>"
     "<allow-emergency-group-call>true</allow-emergency-group-call><allow-presence-status>true</allow-presence-status>"
     "</actions></rule></ruleset></mcptt-user-profile>"},
    {"many rules", 0x81, 150,
     "<mcptt-user-profile XUI-URI=\"sip:a@x\" user-profile-index=\"1\"><ruleset>",
     "<rule id=\"#\"><conditions><identity><one id=\"sip:#@x\"/></identity></conditions><actions><allow-private-call>"
     "true</allow-private-call></actions></rule>",
     "</ruleset></mcptt-user-profile>"},
    {"many groups", 0x82, 60,
     "<group>",
     "<list-service uri=\"sip:g#@x\"><u/></list-service>",
     "</group>"},
    {"many groups without an ID", 0x82, 12,
     "<group>",
     "<list-service><display-name>#</display-name></list-service>",
     "<list-service uri=\"sip:a@x\"/><list-service uri=\"sip:b@x\"/></group>"},
    {"a list in one text", 0x82, 700,
     "<group><list-service uri=\"sip:g@x\">"
     "<mcvideo-preferred-video-resolutions>",
     "1,",
     "</mcvideo-preferred-video-resolutions></list-service></group>"},
    {"many vendor nodes", 0x80, 300,
     "<MgmtTree><Node><NodeName>1</NodeName><RTProperties><Type><DDFName>urn:oma:mo:ext-3gpp-MCPTT-UE-configuration:1.0</DDFName>"
     "</Type></RTProperties><Node><NodeName>Ext</NodeName>",
     "<Node><NodeName>v#</NodeName><Value>#</Value></Node>",
     "</Node></Node></MgmtTree>"},
    {"deep vendor nodes with long names", 0x80, 40,
     "<MgmtTree><Node><NodeName>1</NodeName><RTProperties><Type><DDFName>urn:oma:mo:ext-3gpp-MCPTT-UE-configuration:1.0</DDFName>"
     "</Type></RTProperties><Node><NodeName>Ext</NodeName>",
     "<Node><NodeName>nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn#</NodeName><Node><NodeName>"
     "a</NodeName><Value>1</Value></Node><Node><NodeName>b/</NodeName></Node>",
     "~</Node></Node></MgmtTree>"},
    {"many instances", 0x80, 40,
     "<MgmtTree>",
     "<Node><NodeName>#</NodeName><Path>mcptt-ue-config</Path><Node><NodeName>Name</NodeName><Value>x</Value>"
     "</Node></Node>",
     "</MgmtTree>"},
    {"long paths", 0x80, 20,
     "<MgmtTree>",
     "<Node><NodeName>x</NodeName><Path>#/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/p/mcptt-ue-config/1/Name</Path>"
     "<Value>1</Value></Node>",
     "</MgmtTree>"},
    {"deep nodes outside any MO", 0x80, 50,
     "<MgmtTree>",
     "<Node><NodeName>&amp;nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn</NodeName>",
     "~</MgmtTree>"},
};

/* A file of DF_ProSe has these bytes again and again: after `start`, and in each record. */
static const struct {
    const char *name;
    uint16_t file;
    int times;
    const char *start, *middle;
} GREEDY_FILES[] = {
    {"many PLMNs", 0x4F01, 1, "", "A005800300F110"},
    {"many counters", 0x4F09, 150, "", "8007##01020304##06"},
    {"many corners", 0x4F04, 200, "03A08204B7810100808204B0", "01##03040506"},
    {"many unknown tags", 0x4F04, 400, "03A08203378101008012010101010101020202020202030303030303", "8500"},
    {"many templates", 0x4F04, 40, "03", "A0178101##8012010101010101020202020202030303030303"},
};

enum { DOCUMENT_KINDS = sizeof GREEDY_DOCUMENTS / sizeof *GREEDY_DOCUMENTS };
enum { GREEDY_KINDS = DOCUMENT_KINDS + sizeof GREEDY_FILES / sizeof *GREEDY_FILES };

struct greedy_card {
    const char *name;
    size_t kind;
    struct bytes document;
};

static void put_text(struct bytes *out, const char *pattern, int number) {
    for (; *pattern; pattern++) {
        char *end = (char *)out->data + out->length;
        if (*pattern == '#') out->length += (size_t)sprintf(end, "%d", number);
        else if (*pattern == '$') memset(end, 'W', 3000), out->length += 3000;
        else if (*pattern == '~') for (int i = 0; i < number; i++) put_text(out, "</Node>", 0);
        else *end = *pattern, out->length++;
    }
}

static void put_hex(simfirst_buffer *out, const char *pattern, int number) {
    for (; *pattern; pattern += 2) {
        char digits[3] = {pattern[0], pattern[1], 0};
        ((uint8_t *)out->data)[out->length++] = (uint8_t)(*pattern == '#' ? number : strtol(digits, NULL, 16));
    }
}

static struct greedy_card greedy_card(size_t kind) {
    if (kind >= DOCUMENT_KINDS) return (struct greedy_card){GREEDY_FILES[kind - DOCUMENT_KINDS].name, kind, {NULL, 0}};
    struct bytes text = {malloc(1 << 20), 0};
    put_text(&text, GREEDY_DOCUMENTS[kind].start, 0);
    for (int i = 1; i <= GREEDY_DOCUMENTS[kind].times; i++) put_text(&text, GREEDY_DOCUMENTS[kind].middle, i);
    put_text(&text, GREEDY_DOCUMENTS[kind].end, GREEDY_DOCUMENTS[kind].times);
    return (struct greedy_card){GREEDY_DOCUMENTS[kind].name, kind, text};
}

/* Its tables announce everything, and it has just its one document or file. */
static enum modem_outcome greedy_fetch(const struct greedy_card *card, const simfirst_need *need, simfirst_buffer *answer) {
    uint16_t file = need->file.path[need->file.depth - 1];
    bool is_in_prose = need->file.path[2] == 0x5F90, has_document = card->kind < DOCUMENT_KINDS;
    answer->length = 0;
    if (file == 0x6F38) put_hex(answer, "FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF", 0);
    else if (file == 0x6FAD) put_hex(answer, "01000402", 0);
    else if (file == 0x4F01 && !is_in_prose) put_hex(answer, "00FF07", 0);
    else if (file == 0x4F10) put_hex(answer, "FF07", 0);
    else if (has_document && need->kind == SIMFIRST_NEED_OBJECT && need->number == GREEDY_DOCUMENTS[card->kind].tag)
        memcpy(answer->data, card->document.data, answer->length = card->document.length);
    else if (!has_document && is_in_prose && file == GREEDY_FILES[card->kind - DOCUMENT_KINDS].file) {
        put_hex(answer, GREEDY_FILES[card->kind - DOCUMENT_KINDS].start, 0);
        for (int i = 0; i < GREEDY_FILES[card->kind - DOCUMENT_KINDS].times; i++)
            put_hex(answer, GREEDY_FILES[card->kind - DOCUMENT_KINDS].middle, i);
    } else if (need->kind != SIMFIRST_NEED_PRESENCE) return MODEM_ABSENT;
    return MODEM_GAVE;
}

#endif

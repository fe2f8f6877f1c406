#include "fs/format/macs.h"

#include "fs/base/crc.h"
#include "fs/format/summary.h"

enum { RECORD_LABEL_SIZE = 22 };

static int note_forgery(struct keys *keys)
{
    keys->met_forgery = true;
    return -EUCLEAN;
}

int check_same(struct keys *keys, const uint8_t *found, const uint8_t *expected, size_t length)
{
    volatile uint8_t difference = 0;
    for (size_t i = 0; i < length; i++)
        difference |= found[i] ^ expected[i];
    return difference == 0 ? 0 : note_forgery(keys);
}

/* The nonce only spreads the records over the cipher's inner keys. It may repeat, which then shows no more
 * than that a key has the same value again. */
struct record_label {
    uint8_t nonce[TEPHRA_NONCE_SIZE], associated[RECORD_LABEL_SIZE], mac[TEPHRA_MAC_SIZE];
};

static struct tephra_message record_message(struct record_label *label, const struct entry *entry,
                                            const void *in, void *out)
{
    struct writer writer = writer_of(label->nonce, sizeof label->nonce);
    put_u64(&writer, entry->key.object);
    put_u32(&writer, (uint32_t)(entry->key.offset ^ entry->key.offset >> 32));
    writer = writer_of(label->associated, sizeof label->associated);
    put_u64(&writer, entry->key.object);
    put_u8(&writer, entry->key.kind);
    put_u64(&writer, entry->key.offset);
    put_u8(&writer, entry->pointer.codec);
    put_u32(&writer, entry->pointer.size);
    return (struct tephra_message){
        label->nonce, {label->associated, sizeof label->associated}, in, out, entry->pointer.length,
        label->mac};
}

int record_encrypt(const struct keys *keys, struct entry *entry, const void *in, void *out)
{
    struct record_label label = {0};
    const struct tephra_message message = record_message(&label, entry, in, out);
    const int status = keys->cipher.encrypt(keys->records, &message);
    memcpy(pointer_add_mac(&entry->pointer), label.mac, MAC_SIZE);
    return status;
}

int record_decrypt(struct keys *keys, const struct entry *entry, const void *in, void *out)
{
    struct record_label label;
    const struct tephra_message message = record_message(&label, entry, in, out);
    memcpy(label.mac, entry->pointer.mac, MAC_SIZE);
    const int status = keys->cipher.decrypt(keys->records, &message);
    if (status < 0) /* A cipher may leave what it could not vouch for. */
        memset(out, 0, message.length);
    return status == -EBADMSG ? note_forgery(keys) : status;
}

/* The bytes that a MAC covers. */
struct covered {
    enum key_use use;
    size_t count;
    struct tephra_bytes parts[3];
};

static int sign(const struct keys *keys, struct covered covered, uint8_t *mac)
{
    uint8_t whole[TEPHRA_KEY_SIZE] = {0};
    const struct tephra_bytes key = {keys->derived[covered.use], TEPHRA_KEY_SIZE};
    const int status = keys->cipher.hmac(keys->cipher.context, key, covered.parts, covered.count, whole);
    memcpy(mac, whole, MAC_SIZE);
    return status;
}

static int check(struct keys *keys, struct covered covered, const uint8_t *mac)
{
    uint8_t expected[TEPHRA_MAC_SIZE] = {0};
    const int status = sign(keys, covered, expected);
    return status < 0 ? status : check_same(keys, mac, expected, MAC_SIZE);
}

int node_sign(const struct keys *keys, struct pointer *pointer, const void *node)
{
    return sign(keys, (struct covered){KEY_FOR_NODES, 1, {{node, pointer->length}}},
                pointer_add_mac(pointer));
}

int node_check(struct keys *keys, const struct pointer *pointer, const void *node)
{
    return check(keys, (struct covered){KEY_FOR_NODES, 1, {{node, pointer->length}}}, pointer->mac);
}

static struct covered of_summary(const uint8_t *start, const uint8_t *mac)
{
    const uint8_t *body = start + SUMMARY_PREFIX_SIZE;
    return (struct covered){KEY_FOR_SUMMARIES, 1, {{body, (size_t)(mac - body)}}};
}

int summary_sign(const struct keys *keys, struct writer *summary, uint8_t *mac)
{
    const int status = sign(keys, of_summary(summary->start, summary->at), mac);
    put_bytes(summary, mac, MAC_SIZE);
    return status;
}

int summary_check(struct keys *keys, struct reader summary)
{
    if (reader_left(&summary) < SUMMARY_PREFIX_SIZE + MAC_SIZE)
        return note_forgery(keys);
    return check(keys, of_summary(summary.at, summary.end - MAC_SIZE), summary.end - MAC_SIZE);
}

static struct covered of_frame(const struct frame *frame, const struct header *header, const uint8_t *head,
                               uint8_t seed[FRAME_SEED_SIZE])
{
    const uint32_t rest = FRAME_PREFIX_SIZE + MAC_SIZE;
    frame_put_seed(header, frame->start, seed);
    return (struct covered){
        KEY_FOR_FRAMES,
        3,
        {{seed, FRAME_SEED_SIZE}, {head, FRAME_CRC_AT}, {head + rest, frame->head_length - rest}}};
}

int frame_sign(const struct keys *keys, const struct frame *frame, const struct header *header, uint8_t *head)
{
    uint8_t seed[FRAME_SEED_SIZE];
    frame_put_prefix(frame, header, head);
    return sign(keys, of_frame(frame, header, head, seed), head + FRAME_PREFIX_SIZE);
}

int frame_check(struct keys *keys, const struct frame *frame, const struct header *header,
                const uint8_t *head)
{
    uint8_t seed[FRAME_SEED_SIZE];
    return check(keys, of_frame(frame, header, head, seed), head + FRAME_PREFIX_SIZE);
}

/* Gives the MAC's offset in the slot. */
static struct covered of_anchor(const uint8_t *slot, uint32_t *mac_at)
{
    const uint32_t start = header_stated_length(slot),
                   length = u32_at(slot + start) - ANCHOR_CRC_SIZE - MAC_SIZE;
    *mac_at = start + length;
    return (struct covered){KEY_FOR_ANCHORS, 2, {{slot, HEADER_SIGNED_SIZE}, {slot + start, length}}};
}

int anchor_sign(const struct keys *keys, uint8_t *slot)
{
    uint32_t at;
    const struct covered covered = of_anchor(slot, &at);
    const struct tephra_bytes *anchor = &covered.parts[1];
    const int status = sign(keys, covered, slot + at);
    struct writer crc = writer_of(slot + at + MAC_SIZE, ANCHOR_CRC_SIZE);
    put_u32(&crc, checksum(0, anchor->bytes, anchor->length + MAC_SIZE));
    return status;
}

int anchor_check(struct keys *keys, const uint8_t *slot)
{
    uint32_t at;
    const struct covered covered = of_anchor(slot, &at);
    return check(keys, covered, slot + at);
}

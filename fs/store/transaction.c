/* Building a transaction. */
#include "fs/store/writing.h"

struct transaction *store_begin(struct store *store)
{
    struct transaction *transaction = &store->writing->transaction;
    transaction->count = transaction->features.read_only = 0;
    if (WITH_SNAPSHOTS) {
        transaction->features.incompatible = 0;
        transaction->expected = 0;
        transaction->hurried = false;
    }
    transaction->values = writer_of(store->writing->values, transaction_bytes_max(&store->media.layout));
    transaction->overflowed = false;
#if WITH_ENCRYPTION
    const size_t rest =
        writing_values_size(&store->media.layout) - transaction_bytes_max(&store->media.layout);
    transaction->keys = media_keys(&store->media);
    transaction->encrypted = writer_of(transaction->values.end, rest);
    transaction->failure = 0;
#endif
    return transaction;
}

static void add(struct transaction *transaction, const struct change *change)
{
    uint32_t index = 0;
    while (index < transaction->count &&
           key_compare(&transaction->changes[index].entry.key, &change->entry.key) != 0)
        index++;
    if (index == TRANSACTION_CHANGES_MAX) {
        transaction->overflowed = true;
        return;
    }
    transaction->changes[index] = *change;
    transaction->count = max32(transaction->count, index + 1);
}

struct writer transaction_value(struct transaction *transaction)
{
    return transaction->values;
}

/* Has the change put an encrypted copy of its value, if the volume is encrypted. */
static void encrypt_value(struct transaction *transaction, struct change *change)
{
#if WITH_ENCRYPTION
    struct writer *room = &transaction->encrypted;
    const uint32_t length = change->entry.pointer.length;
    if (!transaction->keys || length == 0)
        return;
    const int status = length > (size_t)(room->end - room->at)
                           ? -E2BIG
                           : record_encrypt(transaction->keys, &change->entry, change->payload, room->at);
    if (status < 0) {
        transaction->failure = status;
        return;
    }
    change->payload = room->at;
    room->at += length;
#else
    (void)transaction;
    (void)change;
#endif
}

void transaction_put_coded(struct transaction *transaction, struct key key, const void *bytes,
                           uint32_t length, uint8_t codec, uint32_t size)
{
    if (bytes == transaction->values.start)
        transaction->values.start = transaction->values.at += length;
    struct change change = {
        .entry = {key, {.block = BLOCK_HERE, .length = length, .size = size, .codec = codec}},
        .payload = bytes};
    encrypt_value(transaction, &change);
    change.entry.pointer.crc = checksum(0, change.payload, length);
    add(transaction, &change);
}

void transaction_put(struct transaction *transaction, struct key key, const struct writer *value)
{
    transaction->overflowed |= value->failed;
    transaction_put_coded(transaction, key, value->start, writer_length(value), 0, writer_length(value));
}

void transaction_delete(struct transaction *transaction, struct key key)
{
    add(transaction, &(struct change){.entry = {key, {.block = BLOCK_NONE}}});
}

void transaction_set_generation(struct transaction *transaction, uint32_t index, uint32_t generation)
{
    struct entry *entry = &transaction->changes[index].entry;
    entry->key = key_in(entry->key, generation);
}

void transaction_white_out(struct transaction *transaction, uint32_t index)
{
    transaction->changes[index].entry.pointer =
        (struct pointer){.block = BLOCK_HERE, .codec = CODEC_WHITEOUT};
}

void transaction_use_feature(struct transaction *transaction, uint32_t feature)
{
    transaction->features.read_only |= feature;
}

void transaction_use_incompatible_feature(struct transaction *transaction, uint32_t feature)
{
    transaction->features.incompatible |= feature;
}

void transaction_expect(struct transaction *transaction, int64_t charge)
{
    transaction->expected += charge;
}

void transaction_hurry(struct transaction *transaction)
{
    transaction->hurried = true;
}

uint32_t transaction_count(const struct transaction *transaction)
{
    return transaction->count;
}

const struct entry *transaction_entry(const struct transaction *transaction, uint32_t index)
{
    return &transaction->changes[index].entry;
}

#include "fs/store/transaction.h"

int transaction_init(struct transaction *transaction, const struct host *host, const struct layout *layout)
{
    transaction->room = max32(TRANSACTION_BYTES_MIN, 3 * layout->extent_span + KIB);
    transaction->bytes = host_allocate(host, transaction->room);
    return transaction->bytes ? 0 : -ENOMEM;
}

void transaction_destroy(struct transaction *transaction, const struct host *host)
{
    host_release(host, transaction->bytes);
}

void transaction_clear(struct transaction *transaction)
{
    transaction->count = transaction->length = 0;
    transaction->overflowed = false;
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
    return writer_of(transaction->bytes + transaction->length, transaction->room - transaction->length);
}

void transaction_put_coded(struct transaction *transaction, struct key key, const void *bytes,
                           uint32_t length, uint8_t codec, uint32_t size)
{
    if (bytes == transaction->bytes + transaction->length)
        transaction->length += length;
    const struct pointer pointer = {.block = BLOCK_HERE,
                                    .length = length,
                                    .size = size,
                                    .crc = checksum(0, bytes, length),
                                    .codec = codec};
    add(transaction, &(struct change){.entry = {key, pointer}, .payload = bytes});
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

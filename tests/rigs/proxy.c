#include "tests/rigs/proxy.h"

#include "tests/rigs/config_space.h"
#include "tests/rigs/guest_memory.h"

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* The card's time runs faster than the guest's, so that the guest neither waits long nor times out. The cap
 * keeps a pause of the host from passing for a whole erase. */
#define CARD_SPEED 8
#define LONGEST_STEP (100 * MILLISECOND)

/* The protocol is QEMU's own, in the host's byte order. */
enum command { RAM_MAP, REPLY, CONFIG_WRITE, CONFIG_READ, BAR_WRITE, BAR_READ, INTERRUPT_FILES, RESET };

struct message {
    struct {
        uint32_t command;
        uint64_t size;
    } header;
    union {
        struct ram_layout ram;
        struct {
            uint32_t offset, value, length;
        } config;
        struct {
            uint64_t address, value;
            uint32_t width;
        } bar;
    } payload;
    int files[RAM_REGIONS];
    size_t file_count;
};

struct proxy {
    struct card_host host;
    struct card *card;
    int socket;
    struct config_space config;
    struct guest_memory memory;
    struct clock system_clock;
    uint64_t last_access, accesses;
};

/* Exactly one of `into` and `from` is given. */
static int transfer(struct proxy *proxy, uint64_t bus_address, uint8_t *into, const uint8_t *from,
                    size_t length)
{
    if (!config_space_is_bus_master(&proxy->config))
        return -EFAULT;
    for (size_t done = 0; done < length;) {
        uint8_t *bytes = guest_memory_translate(&proxy->memory, bus_address + done, from != NULL);
        const size_t room = GUEST_PAGE - (bus_address + done) % GUEST_PAGE;
        const size_t count = length - done < room ? length - done : room;
        if (!bytes)
            return -EFAULT;
        if (from)
            memcpy(bytes, from + done, count);
        else if (into)
            memcpy(into + done, bytes, count);
        done += count;
    }
    return 0;
}

static int read_memory(struct card_host *host, uint64_t bus_address, void *data, size_t length)
{
    return transfer((struct proxy *)host, bus_address, data, NULL, length);
}

static int write_memory(struct card_host *host, uint64_t bus_address, const void *data, size_t length)
{
    return transfer((struct proxy *)host, bus_address, NULL, data, length);
}

/* Returns false once QEMU has gone. */
static bool receive(int socket, struct message *message)
{
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof message->files)];
    } control;
    struct iovec part = {.iov_base = &message->header, .iov_len = sizeof message->header};
    struct msghdr envelope = {
        .msg_iov = &part, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
    if (recvmsg(socket, &envelope, MSG_WAITALL) != (ssize_t)sizeof message->header)
        return false;

    const struct cmsghdr *rights = CMSG_FIRSTHDR(&envelope);
    message->file_count = rights ? (rights->cmsg_len - CMSG_LEN(0)) / sizeof(int) : 0;
    if (rights)
        memcpy(message->files, CMSG_DATA(rights), message->file_count * sizeof(int));

    const uint64_t size = message->header.size;
    if (size > sizeof message->payload)
        errx(EXIT_FAILURE, "this QEMU speaks another version of the proxy protocol");
    return size == 0 || recv(socket, &message->payload, size, MSG_WAITALL) == (ssize_t)size;
}

static void reply(const struct proxy *proxy, uint64_t value)
{
    const uint64_t words[] = {REPLY, sizeof value, value};
    (void)send(proxy->socket, words, sizeof words, MSG_NOSIGNAL);
}

static uint64_t access_window(struct proxy *proxy, const struct message *message)
{
    struct card *card = proxy->card;
    const uint64_t now = clock_now(&proxy->system_clock);
    const uint64_t step = (now - proxy->last_access) * CARD_SPEED;
    clock_sleep(&card->clock, step < LONGEST_STEP ? step : LONGEST_STEP);
    proxy->last_access = now;
    proxy->accesses++;

    unsigned window;
    uint64_t offset;
    if (!config_space_decode(&proxy->config, message->payload.bar.address, &window, &offset))
        return UINT64_MAX;
    if (message->header.command == BAR_READ)
        return card->ops->read(card, window, offset, message->payload.bar.width);
    card->ops->write(card, window, offset, message->payload.bar.width, message->payload.bar.value);
    return 0;
}

static void answer(struct proxy *proxy, const struct message *message)
{
    switch (message->header.command) {
    case RAM_MAP:
        guest_memory_map(&proxy->memory, &message->payload.ram, message->files, message->file_count);
        break;
    case CONFIG_WRITE:
        config_space_write(&proxy->config, message->payload.config.offset, message->payload.config.length,
                           message->payload.config.value);
        reply(proxy, 0);
        break;
    case CONFIG_READ:
        reply(proxy, config_space_read(&proxy->config, message->payload.config.offset,
                                       message->payload.config.length));
        break;
    case BAR_WRITE:
    case BAR_READ:
        reply(proxy, access_window(proxy, message));
        break;
    case RESET:
        reply(proxy, 0);
        break;
    default: /* Every driver polls, so the interrupt's files are not kept. */
        break;
    }
}

uint64_t proxy_serve(struct qemu *qemu, unsigned slot, struct card *card)
{
    static const struct card_host_ops ops = {.read_memory = read_memory, .write_memory = write_memory};
    struct proxy proxy = {.host.ops = &ops,
                          .card = card,
                          .socket = qemu->device,
                          .config = config_space_of(card),
                          .memory = {.qemu = qemu, .slot = slot},
                          .system_clock = clock_system()};
    card->host = &proxy.host;
    struct message message = {0};
    while (receive(proxy.socket, &message)) {
        answer(&proxy, &message);
        for (size_t i = 0; i < message.file_count; i++)
            close(message.files[i]);
    }
    guest_memory_map(&proxy.memory, &(struct ram_layout){0}, NULL, 0);
    card->host = NULL;
    return proxy.accesses;
}

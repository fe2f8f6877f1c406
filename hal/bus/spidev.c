#include "hal/bus/spidev.h"

#include "hal/error.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdlib.h>
#include <string.h>

#define BUFFER_SIZE_PATH "/sys/module/spidev/parameters/bufsiz"

enum {
    DEFAULT_BUFFER_SIZE = 4096,
    LARGEST_USEFUL_BUFFER = 1 << 20,
    /* The kernel rounds each transfer up to its allocator's alignment, at most this, before adding them up.
     */
    TRANSFER_ALIGNMENT = 128,
    HEADER_ROOM = 2 * TRANSFER_ALIGNMENT,
    /* Slow enough for jumper wires. The device tree's speed is used if it is lower. */
    DEFAULT_SPEED = 10000000,
    LEAST_SPEED = 1000,
    MOST_SPEED = 200000000,
    LANE_MODES = SPI_TX_DUAL | SPI_TX_QUAD | SPI_TX_OCTAL | SPI_RX_DUAL | SPI_RX_QUAD | SPI_RX_OCTAL,
};

struct spidev {
    struct spi_bus bus;
    struct kernel kernel;
    int file;
    uint32_t speed;
};

static int control(const struct spidev *spidev, unsigned long request, void *argument)
{
    return spidev->kernel.ioctl(spidev->kernel.context, spidev->file, request, argument);
}

static struct spi_ioc_transfer one_way(const struct spidev *spidev, const void *out, const void *in,
                                       size_t length, uint8_t lanes)
{
    return (struct spi_ioc_transfer){.tx_buf = (uintptr_t)out,
                                     .rx_buf = (uintptr_t)in,
                                     .len = (uint32_t)length,
                                     .speed_hz = spidev->speed,
                                     .bits_per_word = 8,
                                     .tx_nbits = out ? lanes : 0,
                                     .rx_nbits = in ? lanes : 0};
}

/* One ioctl is one chip select, as long as no transfer sets cs_change. */
static int spidev_transfer(struct spi_bus *bus, const struct spi_message *message)
{
    static const unsigned long requests[] = {0, SPI_IOC_MESSAGE(1), SPI_IOC_MESSAGE(2), SPI_IOC_MESSAGE(3)};
    const struct spidev *spidev = (struct spidev *)bus;
    const struct spi_header *header = &message->header;
    const size_t narrow = header->address_lanes == 1 ? header->length : 1;

    struct spi_ioc_transfer transfers[3];
    size_t count = 0;
    transfers[count++] = one_way(spidev, header->bytes, NULL, narrow, 1);
    if (narrow < header->length)
        transfers[count++] =
            one_way(spidev, header->bytes + 1, NULL, header->length - 1U, header->address_lanes);
    if (message->length > 0)
        transfers[count++] = one_way(spidev, message->out, message->in, message->length, header->data_lanes);

    const int result = control(spidev, requests[count], transfers);
    if (result == -ESHUTDOWN || result == -ENODEV)
        return -ENODEV;
    if (result == -ETIMEDOUT)
        return result;
    return result == (int)(header->length + message->length) ? 0 : -ECOMM;
}

static void spidev_close(struct spi_bus *bus)
{
    struct spidev *spidev = (struct spidev *)bus;
    spidev->kernel.close(spidev->kernel.context, spidev->file);
    free(spidev);
}

static const struct spi_bus_ops spidev_ops = {.transfer = spidev_transfer, .close = spidev_close};

static uint8_t lanes_in(uint32_t mode, uint32_t dual, uint32_t quad)
{
    if (mode & quad)
        return 4;
    return mode & dual ? 2 : 1;
}

/* A controller drops the lanes that it lacks and still reports success, so the mode is read back. */
static int set_mode(struct spidev *spidev, uint32_t mode)
{
    struct spi_bus *bus = &spidev->bus;
    mode &= ~(uint32_t)(SPI_CPHA | SPI_CPOL | SPI_LSB_FIRST | LANE_MODES);
    if (bus->in_lanes == 4)
        mode |= SPI_TX_QUAD | SPI_RX_QUAD;
    if (bus->in_lanes == 2)
        mode |= SPI_TX_DUAL | SPI_RX_DUAL;
    int result = control(spidev, SPI_IOC_WR_MODE32, &mode);
    if (result == 0)
        result = control(spidev, SPI_IOC_RD_MODE32, &mode);
    bus->in_lanes = lanes_in(mode, SPI_RX_DUAL, SPI_RX_QUAD);
    bus->out_lanes = lanes_in(mode, SPI_TX_DUAL, SPI_TX_QUAD);
    return result;
}

static int choose_speed(struct spidev *spidev, const struct settings *settings, struct tephra_error *error)
{
    const int result = control(spidev, SPI_IOC_RD_MAX_SPEED_HZ, &spidev->speed);
    if (result < 0 || spidev->speed == 0 || spidev->speed > DEFAULT_SPEED)
        spidev->speed = DEFAULT_SPEED;
    return settings_number(settings, "speed", LEAST_SPEED, MOST_SPEED, &spidev->speed, error);
}

static int choose_max_length(struct spidev *spidev, struct tephra_error *error)
{
    uint64_t size;
    if (kernel_read_number(&spidev->kernel, BUFFER_SIZE_PATH, &size) < 0)
        size = DEFAULT_BUFFER_SIZE;
    if (size < HEADER_ROOM + TRANSFER_ALIGNMENT)
        return fail(error, -EMSGSIZE, "spidev's buffer is too small; load it with bufsiz=4096");
    size = size < LARGEST_USEFUL_BUFFER ? size : LARGEST_USEFUL_BUFFER;
    spidev->bus.max_length = (uint32_t)(size - size % TRANSFER_ALIGNMENT - HEADER_ROOM);
    return 0;
}

static int configure(struct spidev *spidev, const struct settings *settings, struct tephra_error *error)
{
    uint32_t mode = 0;
    int result = control(spidev, SPI_IOC_RD_MODE32, &mode);
    if (result < 0)
        return fail(error, -ENODEV, "not an SPI device (%s); name a /dev/spidevB.C", strerror(-result));
    result = choose_max_length(spidev, error);
    if (result == 0)
        result = spi_read_settings(settings, &spidev->bus, error);
    if (result == 0)
        result = choose_speed(spidev, settings, error);
    if (result < 0)
        return result;
    result = set_mode(spidev, mode);
    if (result < 0)
        return fail(error, -ECOMM, "the SPI controller refuses mode 0: %s", strerror(-result));
    return 0;
}

int spidev_open(const struct kernel *kernel, const struct driver_request *request, struct spi_bus **bus,
                struct tephra_error *error)
{
    const int file = kernel->open(kernel->context, request->target, O_RDWR | O_NONBLOCK);
    if (file < 0)
        return fail(error, file, "%s", strerror(-file));
    struct spidev *spidev = malloc(sizeof *spidev);
    if (!spidev) {
        kernel->close(kernel->context, file);
        return fail(error, -ENOMEM, "out of memory");
    }
    *spidev = (struct spidev){
        .bus = {.ops = &spidev_ops, .clock = request->clock, .in_lanes = 1}, .kernel = *kernel, .file = file};

    const int result = configure(spidev, &request->settings, error);
    if (result < 0) {
        spidev_close(&spidev->bus);
        return result;
    }
    *bus = &spidev->bus;
    return 0;
}

int spidev_claim(struct driver_request *request, struct spi_bus **bus, struct tephra_error *error)
{
    const int result = driver_lock(request, request->target, true, error);
    const struct kernel kernel = kernel_system();
    return result < 0 ? result : spidev_open(&kernel, request, bus, error);
}

#include "tests/hal/bus/fake_spidev.h"

#include <criterion/criterion.h>
#include <linux/spi/spidev.h>
#include <string.h>
#include <sys/param.h>

enum { ALIGNMENT = 128, LANE_MODES = SPI_TX_DUAL | SPI_TX_QUAD | SPI_RX_DUAL | SPI_RX_QUAD };

static int set_mode(struct fake_spidev *spidev, uint32_t mode)
{
    if ((mode & SPI_TX_DUAL && mode & SPI_TX_QUAD) || (mode & SPI_RX_DUAL && mode & SPI_RX_QUAD))
        return -EINVAL;
    spidev->mode = mode & (spidev->lane_modes | ~(uint32_t)LANE_MODES);
    return 0;
}

static uint8_t lanes_of(const struct spi_ioc_transfer *transfer)
{
    return MAX(1, transfer->tx_buf ? transfer->tx_nbits : transfer->rx_nbits);
}

static bool mode_allows(uint32_t mode, const struct spi_ioc_transfer *transfer)
{
    const uint32_t dual = transfer->tx_buf ? SPI_TX_DUAL : SPI_RX_DUAL;
    const uint32_t quad = transfer->tx_buf ? SPI_TX_QUAD : SPI_RX_QUAD;
    return lanes_of(transfer) == 1 || mode & (lanes_of(transfer) == 2 ? dual | quad : quad);
}

/* Returns the bytes in the message. */
static int check_message(const struct fake_spidev *spidev, const struct spi_ioc_transfer *transfers,
                         size_t count)
{
    uint32_t sent = 0, received = 0, total = 0;
    for (const struct spi_ioc_transfer *transfer = transfers; transfer < transfers + count; transfer++) {
        *(transfer->tx_buf ? &sent : &received) += howmany(transfer->len, ALIGNMENT) * ALIGNMENT;
        total += transfer->len;
        if (sent > spidev->buffer_size || received > spidev->buffer_size)
            return -EMSGSIZE;
        if (!mode_allows(spidev->mode, transfer) || !transfer->tx_buf == !transfer->rx_buf)
            return -EINVAL;
        if (transfer->cs_change || transfer->bits_per_word != 8 || spidev->mode & SPI_MODE_3)
            cr_assert_fail("the chip would not understand this transfer");
    }
    return (int)total;
}

static uint8_t *buffer_of(const struct spi_ioc_transfer *transfer)
{
    const uintptr_t address = (uintptr_t)(transfer->tx_buf | transfer->rx_buf);
    uint8_t *buffer;
    memcpy(&buffer, &address, sizeof buffer);
    return buffer;
}

/* The last of several transfers is the data, and the others make the header. */
static int send_message(struct fake_spidev *spidev, const struct spi_ioc_transfer *transfers, size_t count)
{
    const int total = check_message(spidev, transfers, count);
    if (total < 0)
        return total;
    struct spi_message message = {.header.data_lanes = 1};
    for (size_t i = 0; i < MAX(1, count - 1); i++) {
        memcpy(message.header.bytes + message.header.length, buffer_of(&transfers[i]), transfers[i].len);
        message.header.length += (uint8_t)transfers[i].len;
        message.header.address_lanes = lanes_of(&transfers[i]);
    }
    if (count > 1) {
        const struct spi_ioc_transfer *data = &transfers[count - 1];
        message.out = data->tx_buf ? buffer_of(data) : NULL;
        message.in = data->rx_buf ? buffer_of(data) : NULL;
        message.length = data->len;
        message.header.data_lanes = lanes_of(data);
    }
    spidev->last_speed = transfers[0].speed_hz;
    const int result = spidev->chip->ops->transfer(spidev->chip, &message);
    return result < 0 ? result : total;
}

static int control(struct fake_linux *fake, unsigned long request, void *argument)
{
    struct fake_spidev *spidev = (struct fake_spidev *)fake;
    uint32_t *number = argument;
    if (request == SPI_IOC_WR_MODE32)
        return set_mode(spidev, *number);
    if (request == SPI_IOC_RD_MODE32 || request == SPI_IOC_RD_MAX_SPEED_HZ) {
        *number = request == SPI_IOC_RD_MODE32 ? spidev->mode : spidev->max_speed;
        return 0;
    }
    if (_IOC_TYPE(request) != SPI_IOC_MAGIC || _IOC_NR(request) != 0)
        return -ENOTTY;
    return send_message(spidev, argument, _IOC_SIZE(request) / sizeof(struct spi_ioc_transfer));
}

struct fake_spidev fake_spidev_on(struct spi_bus *chip, uint32_t buffer_size, uint32_t lane_modes)
{
    struct fake_spidev spidev = {.base = {.device_path = FAKE_SPIDEV_PATH, .control = control},
                                 .chip = chip,
                                 .buffer_size = buffer_size,
                                 .lane_modes = lane_modes,
                                 .mode = SPI_MODE_3,
                                 .max_speed = 50000000};
    fake_linux_add_file(&spidev.base, "/sys/module/spidev/parameters/bufsiz", "%u\n", buffer_size);
    return spidev;
}

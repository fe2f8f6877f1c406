#include "tools/common/keys/passphrase.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

static const int interrupts[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
enum { INTERRUPT_COUNT = sizeof interrupts / sizeof *interrupts };

static volatile sig_atomic_t interrupt;

static void note_interrupt(int number)
{
    interrupt = number;
}

/* Without stdio, whose buffer would keep a copy. */
static ssize_t read_line(uint8_t *line, size_t size)
{
    size_t length = 0;
    while (length < size && !interrupt) {
        const ssize_t count = read(STDIN_FILENO, line + length, 1);
        if (count < 0 && errno != EINTR)
            return -errno;
        if (count == 0 || (count > 0 && line[length] == '\n'))
            break;
        length += count > 0;
    }
    return interrupt ? -EINTR : (ssize_t)length;
}

static ssize_t read_unseen(const char *prompt, const struct termios *usual, uint8_t *line, size_t size)
{
    struct termios silent = *usual;
    silent.c_lflag &= ~(tcflag_t)(ECHO | ECHONL);
    if (tcsetattr(STDIN_FILENO, TCSAFLUSH, &silent) < 0)
        return -errno;
    (void)fputs(prompt, stderr);
    const ssize_t length = read_line(line, size);
    (void)tcsetattr(STDIN_FILENO, TCSAFLUSH, usual);
    (void)fputc('\n', stderr);
    return length;
}

/* A signal takes effect once the terminal echoes again. */
static ssize_t ask_once(const char *prompt, const struct termios *usual, uint8_t *line, size_t size)
{
    const struct sigaction action = {.sa_handler = note_interrupt};
    struct sigaction before[INTERRUPT_COUNT];
    for (size_t i = 0; i < INTERRUPT_COUNT; i++)
        (void)sigaction(interrupts[i], &action, &before[i]);
    const ssize_t length = read_unseen(prompt, usual, line, size);
    for (size_t i = 0; i < INTERRUPT_COUNT; i++)
        (void)sigaction(interrupts[i], &before[i], NULL);
    if (interrupt)
        (void)raise(interrupt);
    interrupt = 0;
    return length;
}

ssize_t passphrase_read(const char *prompt, uint8_t *line, size_t size)
{
    struct termios usual;
    if (tcgetattr(STDIN_FILENO, &usual) < 0)
        return read_line(line, size);
    ssize_t length;
    do
        length = ask_once(prompt, &usual, line, size);
    while (length == -EINTR);
    return length;
}

/* Text for people. Stored names are any bytes, and must not be able to drive a terminal or break a line. */
#ifndef COMMON_TEXT_H
#define COMMON_TEXT_H

#include <stdint.h>
#include <stdio.h>

/* Keeps printable UTF-8. A backslash is doubled, and each byte of anything else becomes \xNN: control
 * characters, marks that reorder text, and invalid sequences. No two inputs give the same output. */
void text_print(FILE *stream, const char *bytes);

/* The same as a string, which the caller frees. NULL if memory is short. */
char *text_escape(const char *bytes);

/* A few words, returned by value: printf("%s\n", size_text(bytes).text); */
struct short_text {
    char text[48];
};

/* As "512 B", "4 KiB" or "1.5 MiB". */
struct short_text size_text(uint64_t bytes);

/* As "45 seconds", "3.5 days" or "12 years". */
struct short_text duration_text(double seconds);

/* As "2031-05-17 08:30:00", in UTC, or as "@SECONDS" if no calendar reaches that far. */
struct short_text date_text(int64_t seconds);

#endif

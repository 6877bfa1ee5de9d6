/* The parts of the reader of makers' maps. docs/register-maps.md has the rules. */
#pragma once

#include "backend/registers/map.h"
#include "backend/util/sheet.h"

enum map_column {
	MAP_ADDRESS,
	MAP_NAME,
	MAP_LABEL,
	MAP_DESCRIPTION,
	MAP_TABLE,
	MAP_TYPE,
	MAP_LENGTH,
	MAP_BYTES,
	MAP_BIT,
	MAP_ORDER,
	MAP_MULTIPLIER,
	MAP_DIVISOR,
	MAP_FACTOR, /* one that could be either */
	MAP_DECIMALS,
	MAP_OFFSET,
	MAP_UNIT,
	MAP_WORDS,
	MAP_REMARK,
	MAP_ACCESS,
	MAP_SETTING,
	MAP_SLAVE,
	MAP_INVERTED,
	MAP_COLUMNS
};

enum {
	UNSTATED = -1,
	MAP_CELL = 64 /* room for a cell that is a number or a keyword */
};

/* An address as it is written. */
struct written {
	int first, last;	 /* read as decimal, unless `hex` */
	int first_hex, last_hex; /* the same digits, read as hexadecimal */
	int digits;
	bool hex, bare_hex; /* it can only be hexadecimal; and has no 0x or H to say so */
	bool padded, ranged;
	int table;     /* of the form 4x0001; or UNSTATED */
	int bit, bits; /* UNSTATED and 0 where it names none */
};

/* A row under a header. */
struct map_row {
	const char *sheet;
	int number;
	char *cells[MAP_COLUMNS];      /* trimmed, and never NULL */
	const struct sheet_row *heads; /* its header */
	int address_column, factor_column;
	int section; /* the table that a title above it names; or UNSTATED */
	struct written address;
	bool has_address;
};

enum addressing {
	FROM_ZERO,
	FROM_ONE,
	MODICON
};

struct map_reading {
	struct register_map *map;
	const char *path;
	const struct options *options;
	struct client *client;
	struct list rows; /* struct map_row */

	/* From map_settle(). */
	enum addressing addressing;
	bool prefixed_from_zero; /* 4x0000 is the first */
	bool has_prefixes;
	bool divides;
	struct list codes, types; /* texts, in pairs; an empty type was asked for in vain */
};

/* map_columns.c */
/* Adds a struct map_row for each row under a header. They borrow from the sheet. */
void map_rows_of(const struct sheet *sheet, struct list *rows);
void map_row_free(void *row);

/* map_cells.c: what one cell says. */
struct map_key {
	char text[MAP_CELL];
};
/* In lower case, without spaces and punctuation. Empty for a long text. */
struct map_key map_key(const char *text);
/* The place of the text's key among alternatives with | between them; or UNSTATED. */
int map_among(const char *text, const char *keys);
/* Empty, a dash, or N/A. */
bool map_is_blank(const char *text);
bool map_address(const char *text, struct written *address);
/* Reads function codes or a table's name. *writes says whether a code is one that writes. */
bool map_table(const char *text, int *table, bool *writes);
/* A whole number that is not negative, in decimal or after 0x. */
bool map_count(const char *text, int *count);
bool map_number(const char *text, double *number, struct error *err);
/* *stated is set if the cell itself says which way it goes; *factor then multiplies. */
bool map_factor(const char *text, double *factor, bool *stated, struct error *err);
/* Cuts the scale from a unit such as 0.01A, and returns the rest. *scale is 1 without one. */
const char *map_unit(const char *text, double *scale);
/* A table of words to free with register_words_free(), or NULL. *of_bits: they name bits. */
struct word *map_words(const char *text, bool *of_bits);

/* map_types.c */
struct map_type {
	struct register_place place; /* its type, bit and length; a length of 0 is not stated */
	bool elastic;		     /* an integer whose width only the row's length gives */
	bool misspelt;
};
bool map_type(const char *text, struct map_type *type);

/* map_doubts.c: settles what the whole map could mean in two ways, by option or by asking. */
bool map_settle(struct map_reading *reading, struct error *err);
/* The type that the user gave for a private code; else NULL. It asks once for each code. */
const char *map_private_type(struct map_reading *reading, const struct map_row *row);
/* Adds a note on the row, or with NULL on the whole map. */
void map_note(struct map_reading *reading, const struct map_row *row, const char *format, ...)
	PRINTF(3, 4);

/* map_place.c: where a row's value lies. *writes is as for map_table(). */
bool map_place(struct map_reading *reading, const struct map_row *row, struct register_place *place,
	       bool *writes, struct error *err);
/* The table that the row states, or UNSTATED. */
int map_stated_table(const struct map_row *row);
/* The table and the wire address of a number such as 40001. */
bool map_modicon(const struct written *written, int *table, int *address);

/* map_points.c: adds the points of every row, and a note for each that gives none. */
void map_add_points(struct map_reading *reading);

/* A register map: the named points of an instrument. docs/register-maps.md has the rules. */
#pragma once

#include "backend/core/client.h"
#include "backend/core/option.h"
#include "backend/loop/file_kind.h"
#include "backend/registers/place.h"

enum register_access {
	ACCESS_UNSTATED, /* a write is disruptive */
	ACCESS_READ,	 /* a write is refused */
	ACCESS_READ_WRITE,
	ACCESS_WRITE, /* never polled */
};

struct register_point {
	char *name;
	char *label, *unit; /* either may be NULL */
	struct register_place place;
	double scale, offset; /* the value is raw * scale + offset; a scale of 0 counts as 1 */
	struct word *words;   /* NULL, or a table without labels */
	enum register_access access;
	bool setting;
	int slave; /* the unit that has it, or 0 for any */
};

/* A zeroed one is empty. */
struct register_map {
	struct list points; /* struct register_point; no unit has a name twice */
	struct list notes;  /* translated texts for the user, as on each row that was left out */
};

extern const struct word register_accesses[];
/* What the options addressing and radix take. */
extern const struct word register_addressings[], register_radixes[];
/* A map as fieldcon saves it. A maker's file is not of this kind, and so is never replaced. */
extern const struct file_kind register_map_file;
/* Its columns. */
extern const struct csv_column register_map_columns[];

/*
 * Adds the points of a file to an empty map, which the caller frees whatever the result. `options`
 * may give sheet, addressing, radix, factor and types. `client`, which may be NULL, is asked where
 * the file could mean two things. It waits as disk.h does.
 */
bool register_map_load(struct register_map *map, const char *path, const struct options *options,
		       struct client *client, struct error *err);
/* The same for the struct sheets of a file that has been read. A map with no point is refused. */
bool register_map_read(struct register_map *map, const char *path, const struct list *sheets,
		       const struct options *options, struct client *client, struct error *err);
void register_map_free(struct register_map *map);

/* Whether it has the header of a map. */
bool register_map_suits(const struct sheet *sheet);
/* Adds an ASCII name of at most `most` characters for each point, in order, for the caller to free.
 */
void register_short_names(const struct register_map *map, size_t most, struct list *names);

/* Grows a table that has `count` words, and takes the text. */
void register_words_add(struct word **words, size_t count, int number, char *text);
void register_words_free(struct word *words);

/* Adds a copy of the point, with its texts and words. Refuses one that cannot be used. */
bool register_map_add(struct register_map *map, const struct register_point *point,
		      struct error *err);
/* The same for an object of texts keyed by register_map_columns. */
bool register_map_add_row(struct register_map *map, const cJSON *row, struct error *err);
/* Every point as such an object, in an array for the caller to free. */
cJSON *register_map_rows(const struct register_map *map);

/* As register_decode(), with the point's scale, offset and words. The text may lie in `room`. */
struct value register_point_decode(const struct register_point *point, const uint16_t *words,
				   struct register_text *room);
/* The reverse. A value that the registers cannot hold exactly is refused, and never rounded. */
bool register_point_encode(const struct register_point *point, const struct value *value,
			   uint16_t *words, struct error *err);
/* What may be typed for it. The spec borrows the point's words. */
struct spec register_point_spec(const struct register_point *point);

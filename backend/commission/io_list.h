/* Turns a client's own I/O list into a point list. docs/import.md has the rules. */
#pragma once

#include "backend/core/site.h"
#include "backend/util/sheet.h"

/* What a column of theirs may hold. */
enum io_role {
	IO_DEVICE,
	IO_POINT,
	IO_DESCRIPTION,
	IO_TAG,
	IO_TERMINAL,
	IO_TYPE,
	IO_NORMAL,
	IO_RANGE,
	IO_LOW,
	IO_HIGH,
	IO_UNIT,
	IO_ACCURACY,
	IO_REMARK,
	IO_ROLES
};

/* One of their rows that names a signal. */
struct io_signal {
	const struct sheet_row *row;
	struct io_group *group;
};

/* The signals under one of their device names. */
struct io_group {
	char *theirs;
	char *ours;	       /* NULL while it is not known */
	struct device *device; /* may be NULL even then */
	struct list signals;
	int first_channel; /* the number that their list gives to channel 1, or -1 if in doubt */
};

/* The caller fills in the first group of a zeroed one. */
struct io_list {
	struct site *site;
	struct client *client; /* who is asked; NULL for nobody */
	const char *name;      /* of their file, for the column `source` */
	const struct sheet *sheet;
	const char *given_columns, *given_devices; /* "KEY=VALUE,..."; may be NULL */

	size_t first_row;      /* index of the first below the header */
	struct list headings;  /* texts, one for each column */
	int columns[IO_ROLES]; /* -1 for none */
	struct list signals, groups;
	size_t spares;
	cJSON *rows;	    /* of the point list */
	struct list notes;  /* texts: what was decided or left out */
	struct list doubts; /* texts: what nobody could be asked, each with its mend */
	bool cancelled;
};

/* For tabular_choose(), with the text of given_columns as the context. */
bool io_list_suits(const struct sheet *sheet, const void *given_columns);
/* The index of the first row below the header, or 0 if none looks like one. */
size_t io_first_row(const struct sheet *sheet);
/* From a task. False with an error, or if `cancelled`. Free it whatever the result. */
bool io_list_convert(struct io_list *list, struct error *err);
void io_list_free(struct io_list *list);
const char *io_role_name(enum io_role role); /* as in --columns */

/* What the io_*.c files share. */
bool io_find_columns(struct io_list *list, struct error *err);
bool io_find_devices(struct io_list *list, struct error *err);
/* A cell in half-width characters and on one line, for the caller to free. */
char *io_cell(const struct io_list *list, const struct sheet_row *row,
	      enum io_role role) NEVER_NULL;
/* The signal's point in that table, for the caller to free; NULL if the table has none such. */
char *io_point(const struct io_list *list, const struct io_signal *signal,
	       const struct point_def *defs);
/* The number of a cell such as "DI 3", or -1. *output says which way it goes. */
int io_channel(const struct io_list *list, const struct sheet_row *row, bool *output);
/* Splits "KEY=VALUE,..." into an object, which the caller frees. */
cJSON *io_pairs(const char *flag, const char *text, struct error *err);
/* Takes the question and the choices. Their index, or -1 if nobody answered. */
int io_ask(struct io_list *list, char *question, struct list *choices);

/* A table that a user brings or takes away, as CSV or as a workbook. Any thread may call. */
#pragma once

#include "backend/util/csv.h"

/* Which table of a file is meant. */
struct tabular_choice {
	const char *sheet; /* its name, or NULL for the one visible sheet that suits */
	bool (*suits)(const struct sheet *sheet, const void *context);
	const void *context;
};

/* Adds each struct sheet, which for CSV is one; free them whatever the result. */
bool tabular_read(const char *path, const struct buffer *bytes, struct list *sheets,
		  struct error *err);
/* Where none suits it is the first, so that its reader can say what it lacks. NULL if in doubt. */
struct sheet *tabular_choose(const char *path, const struct list *sheets,
			     const struct tabular_choice *choice, struct error *err);
/*
 * The table with these columns, as text for csv_read_text(), for the caller to free. `sheet` may be
 * NULL. For a workbook, *chosen gets the sheet's name, to free.
 */
char *tabular_text(const char *path, const struct buffer *bytes, const char *sheet,
		   const struct csv_column *columns, char **chosen, struct error *err);
/* Appends a workbook or, unless the path ends in .xlsx, the first sheet as CSV. It may block. */
bool tabular_format(struct buffer *out, const char *path, const struct list *sheets,
		    struct error *err);

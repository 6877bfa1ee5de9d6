/* What the xlsx_*.c files share. */
#pragma once

#include <zip.h>

#include "backend/util/xlsx.h"

/* The document's category in what we write. */
#define XLSX_MARK "fieldcon table"

/* An open workbook. */
struct package {
	zip_t *zip;
	size_t room; /* bytes that may still be inflated or kept */
	struct error err;
};

/* Reads one XML part. Names come without their prefixes. A handler fails by setting package->err.
 */
struct part_reader {
	void (*open)(void *context, const char *name, const char **attributes);
	/* `text` is what stood since the last tag. Optional. */
	void (*close)(void *context, const char *name, const char *text);
	void *context;
};

bool package_open(struct package *package, const struct buffer *bytes);
void package_close(struct package *package);
bool package_read(struct package *package, const char *part, const struct part_reader *reader);
/* Takes from package->room, or fails. */
bool package_spend(struct package *package, size_t bytes);
bool package_damaged(struct package *package, const char *where);
/* The attribute's value, or "". */
const char *part_attribute(const char **attributes, const char *name) NEVER_NULL;

/* How a number's style shows it. */
struct number_style {
	bool percent, date, time, elapsed;
	int digits; /* that it is padded to, with zeros */
};

/* `code` is the format's text, or NULL for the built-in one of that id. */
struct number_style number_style_of(int id, const char *code);
/* Gives the cell its text, and keeps it a number if it is shown as a plain one. */
void number_style_apply(const struct number_style *style, double number, bool from_1904,
			struct sheet_cell *cell);

/* What the cells of every sheet refer to. */
struct workbook {
	struct package package;
	struct list strings; /* texts */
	struct list styles;  /* struct number_style */
	bool from_1904;
	size_t cells;
};

bool workbook_read_strings(struct workbook *book, const char *part);
bool workbook_read_sheet(struct workbook *book, const char *part, struct sheet *sheet);
/* Whether the text starts with _xHHHH_. */
bool xlsx_is_escape(const char *text);

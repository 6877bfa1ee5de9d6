#include "backend/loop/file_kind.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/encoding.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"
#include "backend/util/xlsx.h"

enum {
	HEADER_WITHIN = 101 /* lines */
};

REGISTRY(file_kinds, struct file_kind);

static bool is_table(const struct file_sample *sample)
{
	const char *dot = strrchr(sample->path, '.');
	const char *start = buffer_text(sample->bytes);
	const char *line_end = strchr(start, '\n');

	if (xlsx_like(sample->bytes))
		return xlsx_named(sample->path) && xlsx_is_ours(sample->bytes);
	if (text_starts(start, "\uFEFF") && (!line_end || memchr(start, ',', line_end - start)))
		return true;
	return *sample->text && dot && !strcasecmp(dot, ".csv");
}

const struct file_kind table_file = {
	.name = N_("a table"),
	.recognise = is_table,
	.traits = FILE_GENERAL,
};
REGISTER(file_kinds, table_file);

static bool reads_as_table(const char *text, size_t length, const struct csv_column *columns)
{
	char *copy = xstrndup(text, length);
	cJSON *rows = csv_read_text(copy, columns, NULL);
	bool good = rows;

	cJSON_Delete(rows);
	free(copy);
	return good;
}

bool file_has_columns(const struct file_sample *sample, const struct csv_column *columns)
{
	const char *line = sample->text;

	for (int i = 0; i < HEADER_WITHIN && *line; i++) {
		size_t length = strcspn(line, "\n");

		if (reads_as_table(line, length, columns))
			return true;
		line += length + (line[length] != '\0');
	}
	/* A header's cell may span lines. */
	return reads_as_table(sample->text, strlen(sample->text), columns);
}

static bool fits(const struct file_kind *kind, const struct file_sample *sample)
{
	return kind->signature ? text_starts(buffer_text(sample->bytes), kind->signature)
			       : kind->recognise(sample);
}

static const struct file_kind *identify(const struct file_sample *sample,
					const struct file_kind *expected)
{
	const struct file_kind *general = NULL;

	if (!(expected->traits & FILE_GENERAL) && fits(expected, sample))
		return expected;
	REGISTRY_EACH (file_kinds, struct file_kind, kind) {
		if (!fits(*kind, sample))
			continue;
		if (!((*kind)->traits & FILE_GENERAL))
			return *kind;
		if (general != expected)
			general = *kind;
	}
	return general;
}

/* An export may have the columns of another kind, and still replaces an earlier one of itself. */
static bool same_header(const struct buffer *bytes, const struct buffer *old)
{
	size_t length = strcspn(buffer_text(bytes), "\n") + 1;

	return length <= MIN(bytes->length, old->length) && !memcmp(bytes->data, old->data, length);
}

/* A workbook is what its most telling sheet is. One that was made elsewhere is of no kind. */
static const struct file_kind *identify_workbook(const char *path, const struct buffer *old,
						 const struct file_kind *expected)
{
	const struct file_kind *found = NULL;
	struct list sheets = { 0 };
	bool readable = xlsx_read(path, old, &sheets, NULL);

	LIST_EACH (&sheets, const struct sheet, sheet) {
		char *text = csv_of_sheet(sheet);
		const struct file_kind *kind =
			identify(&(struct file_sample){ path, old, text }, expected);

		if (kind && (!found || found == expected || found->traits & FILE_GENERAL) &&
		    !(found && kind->traits & FILE_GENERAL))
			found = kind;
		free(text);
		if (found && found->traits & FILE_BY_COVER)
			break;
	}
	list_free(&sheets, sheet_free);
	if (found == expected && !(readable && xlsx_is_ours(old)))
		return NULL;
	return found;
}

static const struct file_kind *identify_file(const char *path, const struct buffer *old,
					     const struct file_kind *expected)
{
	if (xlsx_named(path) && xlsx_like(old))
		return identify_workbook(path, old, expected);
	char *text = old->length <= LIMIT_FILE ? text_decode(path, old, NULL) : NULL;
	const struct file_kind *found =
		identify(&(struct file_sample){ path, old, text ? text : "" }, expected);

	free(text);
	return found;
}

bool file_kind_may_replace(const struct file_kind *kind, const struct buffer *bytes,
			   const char *path, const struct buffer *old, struct error *err)
{
	if (strspn(buffer_text(old), " \t\r\n") == old->length ||
	    (kind == &table_file && !xlsx_like(old) && same_header(bytes, old)))
		return true;
	const struct file_kind *found = identify_file(path, old, kind);

	if (!found && xlsx_like(old))
		return fail(
			err, ERR_FILE,
			_("%s is a workbook or an archive that another program made; choose another name"),
			path);
	if (found && found != kind)
		return fail(err, ERR_FILE, _("%s is %s, not %s; choose another name"), path,
			    _(found->name), _(kind->name));
	return found || fail(err, ERR_FILE, _("%s exists and is not %s; choose another name"), path,
			     _(kind->name));
}

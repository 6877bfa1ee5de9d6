#include "backend/util/tabular.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/encoding.h"
#include "backend/util/text.h"
#include "backend/util/xlsx.h"

bool tabular_read(const char *path, const struct buffer *bytes, struct list *sheets,
		  struct error *err)
{
	if (xlsx_like(bytes))
		return xlsx_read(path, bytes, sheets, err);
	char *text = text_decode(path, bytes, err);
	struct sheet *sheet = text ? csv_read_sheet(text, err) : NULL;

	if (sheet)
		list_add(sheets, sheet);
	else if (text)
		error_prefix(err, "%s", path);
	free(text);
	return sheet;
}

static bool refuse_sheet_of_text(const char *path, struct error *err)
{
	return fail(err, ERR_USAGE, _("%s is no workbook, so it has no sheets to choose from"),
		    path);
}

static bool is_meant(const struct sheet *sheet, const struct tabular_choice *choice)
{
	if (!choice->sheet)
		return !sheet->hidden && choice->suits(sheet, choice->context);
	char *name = xstrdup(sheet->name);
	bool same = !strcmp(name, choice->sheet) || !strcasecmp(text_trim(name), choice->sheet);

	free(name);
	return same;
}

struct sheet *tabular_choose(const char *path, const struct list *sheets,
			     const struct tabular_choice *choice, struct error *err)
{
	struct sheet *first = sheets->items[0];
	struct buffer all = { 0 };
	struct buffer meant = { 0 };
	struct sheet *found = NULL;
	int count = 0;

	LIST_EACH (sheets, struct sheet, sheet) {
		buffer_join(&all, ", ", sheet->name);
		first = first->hidden ? sheet : first;
		if (is_meant(sheet, choice) && ++count) {
			buffer_join(&meant, ", ", sheet->name);
			found = sheet;
		}
	}
	if (count > 1)
		error_set(err, ERR_USAGE,
			  _("%s has such a table on several sheets; choose one with --sheet: %s"),
			  path, buffer_text(&meant));
	else if (!count && choice->sheet && !all.length)
		refuse_sheet_of_text(path, err);
	else if (!count && choice->sheet)
		error_set(err, ERR_USAGE, _("%s has no sheet \"%s\"; it has %s"), path,
			  choice->sheet, all.data);
	buffer_free(&all);
	buffer_free(&meant);
	return count == 1 ? found : count || choice->sheet ? NULL : first;
}

static bool has_columns(const struct sheet *sheet, const void *columns)
{
	return csv_has_header(sheet, columns);
}

char *tabular_text(const char *path, const struct buffer *bytes, const char *sheet,
		   const struct csv_column *columns, char **chosen, struct error *err)
{
	struct tabular_choice choice = { sheet, has_columns, columns };
	struct list sheets = { 0 };

	if (!xlsx_like(bytes))
		return !sheet || refuse_sheet_of_text(path, err) ? text_decode(path, bytes, err)
								 : NULL;
	const struct sheet *found = xlsx_read(path, bytes, &sheets, err)
					    ? tabular_choose(path, &sheets, &choice, err)
					    : NULL;
	char *text = found ? csv_of_sheet(found) : NULL;

	if (found)
		*chosen = xstrdup(found->name);
	list_free(&sheets, sheet_free);
	return text;
}

bool tabular_format(struct buffer *out, const char *path, const struct list *sheets,
		    struct error *err)
{
	if (xlsx_named(path))
		return xlsx_write(out, sheets, err) || fail_within(err, "%s", path);
	csv_format_sheet(out, sheets->items[0]);
	return true;
}

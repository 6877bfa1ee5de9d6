/* Finds a workbook's sheets, strings and styles. */
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"
#include "backend/util/xlsx_private.h"

#define ZIP_SIGNATURE "PK\x03\x04"
/* Excel 97 to 2003 saves this container, and every later version wraps a locked workbook in it. */
#define OLD_SIGNATURE "\xD0\xCF\x11\xE0"

enum {
	SHEETS_MOST = 500,
	RELATIONS_MOST = 2000,
	FORMATS_MOST = 2000,
};

struct relation {
	char *id, *type, *part;
};

struct format {
	int id;
	struct number_style style;
};

struct reader {
	struct workbook book;
	char *folder; /* of the part whose relations are read; empty, or with its slash */
	struct list relations, formats;
	struct list *sheets;
	struct list parts; /* one for each sheet; borrowed from the relations */
	bool in_cell_styles;
};

bool xlsx_like(const struct buffer *bytes)
{
	return text_starts(buffer_text(bytes), ZIP_SIGNATURE) ||
	       text_starts(buffer_text(bytes), OLD_SIGNATURE);
}

bool xlsx_named(const char *path)
{
	const char *dot = strrchr(path, '.');

	return dot && !strcasecmp(dot, ".xlsx");
}

static void relation_free(void *item)
{
	struct relation *relation = item;

	free(relation->id);
	free(relation->type);
	free(relation->part);
	free(relation);
}

static void open_relation(void *context, const char *name, const char **attributes)
{
	struct reader *reader = context;
	const char *target = part_attribute(attributes, "Target");
	const char *type = strrchr(part_attribute(attributes, "Type"), '/');

	if (strcmp(name, "Relationship") || !type || reader->relations.count >= RELATIONS_MOST)
		return;
	struct relation relation = {
		.id = xstrdup(part_attribute(attributes, "Id")),
		.type = xstrdup(type + 1),
		.part = *target == '/' ? xstrdup(target + 1)
				       : xformat("%s%s", reader->folder, target),
	};

	list_add(&reader->relations, xmemdup(&relation, sizeof relation));
}

/* With "" for the part, those of the whole package. */
static bool read_relations(struct reader *reader, const char *part)
{
	const char *slash = strrchr(part, '/');
	const char *file = slash ? slash + 1 : part;

	free(reader->folder);
	reader->folder = xstrndup(part, file - part);
	char *path = xformat("%s_rels/%s.rels", reader->folder, file);

	list_free(&reader->relations, relation_free);
	bool good = package_read(&reader->book.package, path,
				 &(struct part_reader){ open_relation, NULL, reader });

	free(path);
	return good;
}

/* id may be NULL. */
static char *related(const struct reader *reader, const char *type, const char *id)
{
	LIST_EACH (&reader->relations, struct relation, relation)
		if (!strcmp(relation->type, type) && (!id || !strcmp(relation->id, id)))
			return relation->part;
	return NULL;
}

static void open_in_workbook(void *context, const char *name, const char **attributes)
{
	struct reader *reader = context;
	bool from_1904;

	if (!strcmp(name, "workbookPr") &&
	    text_to_bool(part_attribute(attributes, "date1904"), &from_1904))
		reader->book.from_1904 = from_1904;
	if (strcmp(name, "sheet"))
		return;
	char *part = related(reader, "worksheet", part_attribute(attributes, "id"));

	if (reader->parts.count >= SHEETS_MOST) {
		error_set(&reader->book.package.err, ERR_FILE,
			  _("the workbook has more than %d sheets"), SHEETS_MOST);
	} else if (part) {
		struct sheet *sheet = sheet_new(part_attribute(attributes, "name"));

		sheet->hidden = strcasestr(part_attribute(attributes, "state"), "hidden") != NULL;
		list_add(reader->sheets, sheet);
		list_add(&reader->parts, part);
	}
}

static void open_in_styles(void *context, const char *name, const char **attributes)
{
	struct reader *reader = context;
	struct format found = { (int)strtol(part_attribute(attributes, "numFmtId"), NULL, 10) };

	reader->in_cell_styles |= !strcmp(name, "cellXfs");
	if (!strcmp(name, "numFmt") && reader->formats.count < FORMATS_MOST) {
		found.style = number_style_of(found.id, part_attribute(attributes, "formatCode"));
		list_add(&reader->formats, xmemdup(&found, sizeof found));
	} else if (!strcmp(name, "xf") && reader->in_cell_styles &&
		   package_spend(&reader->book.package, sizeof found + reader->formats.count)) {
		found.style = number_style_of(found.id, NULL);
		LIST_EACH (&reader->formats, struct format, format)
			if (format->id == found.id)
				found = *format;
		list_add(&reader->book.styles, xmemdup(&found.style, sizeof found.style));
	}
}

static void close_in_styles(void *context, const char *name, const char *text UNUSED)
{
	struct reader *reader = context;

	reader->in_cell_styles &= strcmp(name, "cellXfs") != 0;
}

static bool read_contents(struct reader *reader, const char *part)
{
	struct package *package = &reader->book.package;
	size_t first = reader->sheets->count;

	if (!read_relations(reader, part) ||
	    !package_read(package, part, &(struct part_reader){ open_in_workbook, NULL, reader }))
		return false;
	const char *strings = related(reader, "sharedStrings", NULL);
	const char *styles = related(reader, "styles", NULL);
	bool good = (!strings || workbook_read_strings(&reader->book, strings)) &&
		    (!styles || package_read(package, styles,
					     &(struct part_reader){ open_in_styles, close_in_styles,
								    reader }));

	LIST_EACH (&reader->parts, char, each)
		good = good && workbook_read_sheet(&reader->book, each,
						   reader->sheets->items[first + each_at]);
	return good;
}

static bool read_package(struct reader *reader)
{
	struct package *package = &reader->book.package;
	bool is_office = zip_name_locate(package->zip, "_rels/.rels", ZIP_FL_NOCASE) >= 0;

	if (is_office && !read_relations(reader, ""))
		return false;
	const char *main = related(reader, "officeDocument", NULL);
	char *part = main && text_ends(main, ".xml") ? xstrdup(main) : NULL;
	bool good = !part || read_contents(reader, part);

	free(part);
	return good &&
	       (reader->parts.count ||
		fail(&package->err, ERR_FILE,
		     _("this archive is no .xlsx workbook. Unpack it, or in Excel or WPS choose File > Save As > .xlsx")));
}

static bool refuse_old(const char *path, const struct buffer *bytes, struct error *err)
{
	static const char locked[] = "E\0n\0c\0r\0y\0p\0t\0e\0d\0P\0a\0c\0k\0a\0g\0e";

	if (memmem(bytes->data, bytes->length, locked, sizeof locked))
		return fail(
			err, ERR_FILE,
			_("%s is locked with a password. Open it in Excel or WPS, and save a copy without one"),
			path);
	return fail(
		err, ERR_FILE,
		_("%s is an old .xls workbook. In Excel or WPS choose File > Save As > .xlsx or CSV, and use that file"),
		path);
}

bool xlsx_read(const char *path, const struct buffer *bytes, struct list *sheets, struct error *err)
{
	struct reader reader = { .sheets = sheets };

	if (text_starts(buffer_text(bytes), OLD_SIGNATURE))
		return refuse_old(path, bytes, err);
	bool good = package_open(&reader.book.package, bytes) && read_package(&reader);

	package_close(&reader.book.package);
	list_free(&reader.book.strings, free);
	list_free(&reader.book.styles, free);
	list_free(&reader.relations, relation_free);
	list_free(&reader.formats, free);
	list_free(&reader.parts, NULL);
	free(reader.folder);
	return good || fail(err, ERR_FILE, "%s: %s", path, reader.book.package.err.text);
}

static void close_property(void *ours, const char *name, const char *text)
{
	*(bool *)ours |= !strcmp(name, "category") && !strcmp(text, XLSX_MARK);
}

bool xlsx_is_ours(const struct buffer *bytes)
{
	struct package package;
	bool ours = false;

	if (package_open(&package, bytes))
		package_read(&package, "docProps/core.xml",
			     &(struct part_reader){ NULL, close_property, &ours });
	package_close(&package);
	return ours;
}

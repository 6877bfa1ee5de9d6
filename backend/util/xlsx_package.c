/* A workbook's container: XML parts in a zip archive, inflated only so far. */
#include <expat.h>
#include <string.h>

#include "backend/util/limits.h"
#include "backend/util/xlsx_private.h"

enum {
	DEPTH_MOST = 64
};

struct parse {
	struct package *package;
	const char *part;
	const struct part_reader *reader;
	struct buffer text;
	int depth;
};

bool package_damaged(struct package *package, const char *where)
{
	return fail(&package->err, ERR_FILE,
		    _("the workbook is damaged (%s); open it in Excel or WPS, and save it again"),
		    where);
}

bool package_spend(struct package *package, size_t bytes)
{
	if (bytes > package->room)
		return fail(
			&package->err, ERR_FILE,
			_("the workbook holds more than %d MiB once inflated; copy the sheet that you need into a new one"),
			LIMIT_WORKBOOK >> 20);
	package->room -= bytes;
	return true;
}

bool package_open(struct package *package, const struct buffer *bytes)
{
	zip_source_t *source = zip_source_buffer_create(bytes->data, bytes->length, 0, NULL);

	*package = (struct package){ .room = LIMIT_WORKBOOK };
	package->zip = source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL;
	if (!package->zip)
		zip_source_free(source);
	return package->zip || package_damaged(package, "zip");
}

void package_close(struct package *package)
{
	zip_discard(package->zip);
}

static const char *local_name(const char *name)
{
	const char *colon = strrchr(name, ':');

	return colon ? colon + 1 : name;
}

const char *part_attribute(const char **attributes, const char *name)
{
	for (; *attributes; attributes += 2)
		if (!strcmp(local_name(*attributes), name) && strncmp(*attributes, "xmlns", 5))
			return attributes[1];
	return "";
}

static void on_open(void *context, const char *name, const char **attributes)
{
	struct parse *parse = context;

	buffer_clear(&parse->text);
	if (++parse->depth > DEPTH_MOST)
		package_damaged(parse->package, parse->part);
	if (!parse->package->err.kind && parse->reader->open)
		parse->reader->open(parse->reader->context, local_name(name), attributes);
}

static void on_close(void *context, const char *name)
{
	struct parse *parse = context;

	parse->depth--;
	if (!parse->package->err.kind && parse->reader->close)
		parse->reader->close(parse->reader->context, local_name(name),
				     buffer_text(&parse->text));
	buffer_clear(&parse->text);
}

static void on_text(void *context, const char *text, int length)
{
	struct parse *parse = context;

	if (!parse->package->err.kind)
		buffer_add(&parse->text, text, length);
}

/* No office program writes one, and its entities could multiply the text. */
static void on_doctype(void *context, const char *name UNUSED, const char *system UNUSED,
		       const char *public UNUSED, int has_subset UNUSED)
{
	struct parse *parse = context;

	package_damaged(parse->package, parse->part);
}

static void feed(struct parse *parse, XML_Parser parser, zip_file_t *file, size_t declared)
{
	struct package *package = parse->package;
	char chunk[16384];

	for (zip_int64_t got = 1; got > 0 && !package->err.kind; declared -= got) {
		got = zip_fread(file, chunk, sizeof chunk);
		if (got < 0 || (size_t)got > declared ||
		    (XML_Parse(parser, chunk, (int)got, !got) != XML_STATUS_OK &&
		     !package->err.kind))
			package_damaged(package, parse->part);
	}
}

bool package_read(struct package *package, const char *part, const struct part_reader *reader)
{
	struct parse parse = { .package = package, .part = part, .reader = reader };
	zip_stat_t about;

	if (zip_stat(package->zip, part, ZIP_FL_NOCASE, &about))
		return package_damaged(package, part);
	if (!package_spend(package, MIN(about.size, SIZE_MAX)))
		return false;
	zip_file_t *file = zip_fopen_index(package->zip, about.index, 0);

	if (!file)
		return package_damaged(package, part);
	XML_Parser parser = XML_ParserCreate(NULL);

	XML_SetUserData(parser, &parse);
	XML_SetElementHandler(parser, on_open, on_close);
	XML_SetCharacterDataHandler(parser, on_text);
	XML_SetStartDoctypeDeclHandler(parser, on_doctype);
	feed(&parse, parser, file, about.size);
	XML_ParserFree(parser);
	zip_fclose(file);
	buffer_free(&parse.text);
	return !package->err.kind;
}

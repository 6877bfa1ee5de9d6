/*
 * Any bytes are a workbook or an error. So that the fuzzer gets past the zip's checksums, the input
 * is also cut at each \1 into a sheet, the strings and the styles, and packed here.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <zip.h>

#include "backend/util/csv.h"
#include "backend/util/xlsx.h"

#define RELATION(id, type, target) \
	"<Relationship Id='" id "' Type='x/" type "' Target='" target "'/>"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void add_part(zip_t *zip, const char *name, const char *text)
{
	zip_int64_t index =
		zip_file_add(zip, name, zip_source_buffer(zip, text, strlen(text), 0), 0);

	zip_set_file_compression(zip, index, ZIP_CM_STORE, 0);
}

static void pack(struct buffer *out, char *text)
{
	static const char *const parts[] = { "sheet.xml", "strings.xml", "styles.xml" };
	zip_source_t *memory = zip_source_buffer_create(NULL, 0, 0, NULL);
	zip_t *zip = zip_open_from_source(memory, ZIP_TRUNCATE, NULL);
	char chunk[4096];

	zip_source_keep(memory);
	add_part(zip, "_rels/.rels", RELATION("1", "officeDocument", "book.xml"));
	add_part(zip, "book.xml", "<sheet name='S' id='1'/>");
	add_part(zip, "_rels/book.xml.rels",
		 "<r>" RELATION("1", "worksheet", "sheet.xml")
			 RELATION("2", "sharedStrings", "strings.xml")
				 RELATION("3", "styles", "styles.xml") "</r>");
	for (size_t i = 0; i < COUNT(parts); i++)
		add_part(zip, parts[i], text ? strsep(&text, "\1") : "<none/>");
	zip_close(zip);
	zip_source_open(memory);
	for (zip_int64_t got; (got = zip_source_read(memory, chunk, sizeof chunk)) > 0;)
		buffer_add(out, chunk, got);
	zip_source_close(memory);
	zip_source_free(memory);
}

static void read_all(struct buffer *bytes)
{
	struct list sheets = { 0 };
	struct error err = { 0 };

	if (xlsx_read("fuzz.xlsx", bytes, &sheets, &err))
		free(csv_of_sheet(sheets.items[0]));
	else
		assert(err.kind);
	list_free(&sheets, sheet_free);
	buffer_free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = xmemdup(data, size);
	struct buffer bytes = { 0 };

	buffer_add(&bytes, text, size);
	read_all(&bytes);
	sheet_free(csv_read_sheet(text, NULL));
	pack(&bytes, text);
	read_all(&bytes);
	free(text);
	return 0;
}

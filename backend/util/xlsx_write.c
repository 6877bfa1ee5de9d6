/* Writes workbooks through libxlsxwriter, which older distributions lack. */
#include "backend/util/xlsx_private.h"

#if __has_include(<xlsxwriter.h>)

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xlsxwriter.h>

#include "backend/util/text.h"

enum {
	NARROWEST = 6, /* characters of a column */
	WIDEST = 50,
	LINE_POINTS = 15,
	PAPER_A4 = 9,
};

struct writer {
	lxw_workbook *book;
	lxw_format *marked[CELL_MARKS], *heading;
	struct error *err;
};

/* Control codes are shown as on the screen, and what looks like an escape is itself escaped. */
static char *guard_text(const char *text)
{
	struct buffer shown = { 0 };
	struct buffer out = { 0 };

	text_escape_lines(&shown, text);
	for (const char *at = buffer_text(&shown); *at; at++) {
		if (xlsx_is_escape(at))
			buffer_add_text(&out, "_x005F");
		buffer_add_byte(&out, *at);
	}
	buffer_free(&shown);
	return buffer_take(&out);
}

static bool write_cell(struct writer *writer, lxw_worksheet *page, const struct sheet_row *row,
		       int column)
{
	const struct sheet_cell *cell = &row->cells[column];
	lxw_format *format = row->heading ? writer->heading : writer->marked[cell->mark];
	lxw_row_t top = row->number - 1;
	char *text = guard_text(sheet_text(row, column));

	if (cell->across || cell->down)
		worksheet_merge_range(page, top, column, top + cell->down, column + cell->across,
				      "", format);
	lxw_error result = cell->is_number && isfinite(cell->number)
				   ? worksheet_write_number(page, top, column, cell->number, format)
				   : worksheet_write_string(page, top, column, text, format);

	free(text);
	return !result || fail(writer->err, ERR_FILE,
			       _("row %d does not fit a workbook (%s); write a .csv file instead"),
			       row->number, lxw_strerror(result));
}

static int widest_line(const char *text)
{
	char *lines = xstrdup(text);
	char *rest;
	int width = 0;

	for (char *line = strtok_r(lines, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		width = MAX(width, text_width(line));
	free(lines);
	return width;
}

static void fit_columns(lxw_worksheet *page, const struct sheet *sheet)
{
	for (int column = 0; column < sheet->width; column++) {
		int width = MAX(NARROWEST, sheet->least_width);

		LIST_EACH (&sheet->rows, const struct sheet_row, row)
			if (column < row->width && !row->cells[column].across)
				width = MAX(width, widest_line(sheet_text(row, column)) + 2);
		worksheet_set_column(page, column, column, MIN(width, WIDEST), NULL);
	}
}

/* A spreadsheet makes no room for further lines in a row that has merged cells. */
static int lines_of(const struct sheet *sheet, const struct sheet_row *row)
{
	bool merged = false;
	int most = 1;

	for (int i = 0; i < row->width; i++) {
		const struct sheet_cell *cell = &row->cells[i];
		int room = MAX(WIDEST, sheet->least_width * cell->across);
		int lines = 1 + widest_line(sheet_text(row, i)) / room;

		for (const char *at = sheet_text(row, i); (at = strchr(at, '\n')); at++)
			lines++;
		merged |= cell->across || cell->down || cell->inherited;
		most = cell->down || cell->inherited ? most : MAX(most, lines);
	}
	return MAX(row->height, merged ? most : 0);
}

static void set_up_page(lxw_worksheet *page, const struct sheet *sheet)
{
	char *footer = xformat("&L%s&R&A  &P / &N", sheet->footer ? sheet->footer : "");
	int first = 0; /* this and the last of the first run of headings */
	int last = 0;

	worksheet_set_paper(page, PAPER_A4);
	worksheet_set_landscape(page);
	worksheet_fit_to_pages(page, 1, 0);
	worksheet_set_footer(page, footer);
	worksheet_gridlines(page, LXW_SHOW_ALL_GRIDLINES);
	LIST_EACH (&sheet->rows, const struct sheet_row, row) {
		if (lines_of(sheet, row) > 1)
			worksheet_set_row(page, row->number - 1, lines_of(sheet, row) * LINE_POINTS,
					  NULL);
		if (row->heading && (!first || row->number == last + 1)) {
			first = first ? first : row->number;
			last = row->number;
		}
	}
	if (first) {
		worksheet_freeze_panes(page, last, 0);
		worksheet_repeat_rows(page, first - 1, last - 1);
	}
	free(footer);
}

static bool write_sheet(struct writer *writer, const struct sheet *sheet)
{
	bool named = *sheet->name && !workbook_validate_sheet_name(writer->book, sheet->name);
	lxw_worksheet *page = workbook_add_worksheet(writer->book, named ? sheet->name : NULL);

	if (!page)
		return fail(writer->err, ERR_FILE, _("a sheet cannot be named \"%s\""),
			    sheet->name);
	fit_columns(page, sheet);
	set_up_page(page, sheet);
	LIST_EACH (&sheet->rows, const struct sheet_row, row)
		for (int column = 0; column < row->width; column++)
			if (row->cells[column].text && !row->cells[column].inherited &&
			    !write_cell(writer, page, row, column))
				return false;
	return true;
}

static lxw_format *add_format(lxw_workbook *book)
{
	lxw_format *format = workbook_add_format(book);

	format_set_text_wrap(format);
	format_set_align(format, LXW_ALIGN_VERTICAL_TOP);
	return format;
}

static bool write_book(const char *path, const struct list *sheets, struct error *err)
{
	static const lxw_color_t colours[] = {
		[MARK_GOOD] = 0xD5EED8, [MARK_DOUBT] = 0xFFEBB0, [MARK_BAD] = 0xF8C8C8
	};
	struct writer writer = { .book = workbook_new(path), .err = err };
	bool good = true;

	for (int mark = 0; mark < CELL_MARKS; mark++) {
		writer.marked[mark] = add_format(writer.book);
		if (mark != MARK_NONE)
			format_set_bg_color(writer.marked[mark], colours[mark]);
	}
	writer.heading = add_format(writer.book);
	format_set_bold(writer.heading);
	format_set_bg_color(writer.heading, 0xE7E6E6);
	workbook_set_properties(writer.book, &(lxw_doc_properties){ .category = XLSX_MARK });
	LIST_EACH (sheets, const struct sheet, sheet)
		good = good && write_sheet(&writer, sheet);
	lxw_error result = workbook_close(writer.book);

	return good && (!result || fail(err, ERR_FILE, "%s", lxw_strerror(result)));
}

/* The library writes only to a path, so it is given that of a file in memory. */
bool xlsx_write(struct buffer *out, const struct list *sheets, struct error *err)
{
	int fd = memfd_create("workbook", MFD_CLOEXEC);
	char chunk[8192];

	if (fd < 0)
		return fail(err, ERR_FILE, "%s", strerror(errno));
	char *path = xformat("/proc/self/fd/%d", fd);
	bool good = write_book(path, sheets, err);

	for (ssize_t got; good && (got = read(fd, chunk, sizeof chunk)) > 0;)
		buffer_add(out, chunk, got);
	close(fd);
	free(path);
	return good;
}

#else

bool xlsx_write(struct buffer *out UNUSED, const struct list *sheets UNUSED, struct error *err)
{
	return fail(err, ERR_FILE,
		    _("this fieldcon was built without libxlsxwriter; write a .csv file instead"));
}

#endif

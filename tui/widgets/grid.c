#include "tui/widgets/grid.h"

#include <stdlib.h>
#include <wchar.h>

struct grid grid;

static const struct {
	const wchar_t *symbols;
	char plain;
} stand_ins[] = {
	{ L"─━╌┄–—−▃▄", '-' }, { L"│┃┊┆╎▏▎▍", '|' }, { L"▲△⚠", '!' },	  { L"↑▴", '^' },
	{ L"↓▼▾▽", 'v' },      { L"→▸▶►»›≥⇒", '>' }, { L"←◂◀◄«‹≤", '<' }, { L"●◆■•◉", '*' },
	{ L"○◇□°", 'o' },      { L"█▉▊▋▌▇▓", '#' },  { L"▅▆═▒", '=' },	  { L"▁", '_' },
	{ L"·░▂", '.' },       { L"…≈∿", '~' },	     { L"✓±", '+' },	  { L"✗×", 'x' },
	{ L"²", '2' },	       { L"³", '3' },	     { L"µμ", 'u' },	  { L"℃", 'C' },
};

/* Letters of any script stay, since a name that became ??? would be of no use. */
static uint32_t plain_form(uint32_t code)
{
	for (size_t i = 0; i < COUNT(stand_ins); i++)
		if (wcschr(stand_ins[i].symbols, (wchar_t)code))
			return stand_ins[i].plain;
	if (code >= 0x2500 && code <= 0x257F)
		return '+';
	return code >= 0x2190 && code <= 0x2BFF ? '*' : code;
}

struct canvas grid_begin(int width, int height)
{
	size_t count = (size_t)width * height;

	if (!grid.cells || width != grid.width || height != grid.height)
		grid.cells = xrealloc(grid.cells, (count + 1) * sizeof *grid.cells);
	grid.width = width;
	grid.height = height;
	grid.cursor_x = grid.cursor_y = -1;
	for (size_t i = 0; i < count; i++)
		grid.cells[i] = (struct cell){ .code = ' ' };
	return (struct canvas){
		.width = width, .height = height, .right = width, .bottom = height
	};
}

void grid_free(void)
{
	free(grid.cells);
	grid = (struct grid){ 0 };
}

struct cell *grid_cell(int x, int y)
{
	return &grid.cells[(size_t)y * grid.width + x];
}

void grid_put(int x, int y, uint32_t code, int width, enum role role)
{
	struct cell *cell = grid_cell(x, y);

	if (!cell->code && x > 0)
		cell[-1].code = ' ';
	if (x + width < grid.width && !cell[width].code)
		cell[width].code = ' ';
	if (grid.ascii && code >= 0x80 && width == 1)
		code = plain_form(code);
	for (int i = 0; i < width; i++)
		cell[i] =
			(struct cell){ .code = i ? 0 : code, .role = role, .ground = cell->ground };
}

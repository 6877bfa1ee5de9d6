#include "backend/registers/map.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/limits.h"
#include "backend/util/text.h"

const struct word register_accesses[] = {
	{ ACCESS_READ, "r" }, { ACCESS_READ_WRITE, "rw" }, { ACCESS_WRITE, "w" }, { 0 }
};

const struct word register_addressings[] = { { 0, "0" }, { 1, "1" }, { 2, "modicon" }, { 0 } };
const struct word register_radixes[] = { { 10, "10" }, { 16, "16" }, { 0 } };

const struct csv_column register_map_columns[] = {
	{ "name", NULL, true },
	{ "table", NULL, true },
	{ "wire address", NULL, true },
	{ "type" },
	{ "order" },
	{ "multiplier" },
	{ "offset" },
	{ "unit" },
	{ "words" },
	{ "access" },
	{ "setting" },
	{ "slave" },
	{ "label" },
	{ 0 },
};

static bool is_saved_map(const struct file_sample *sample)
{
	return file_has_columns(sample, register_map_columns);
}

const struct file_kind register_map_file = { .name = N_("a register map"),
					     .recognise = is_saved_map,
					     .traits = FILE_BACKED_UP };
REGISTER(file_kinds, register_map_file);

void register_words_free(struct word *words)
{
	for (const struct word *word = words; word && word->word; word++)
		free((char *)word->word);
	free(words);
}

static void point_release(void *item)
{
	struct register_point *point = item;

	free(point->name);
	free(point->label);
	free(point->unit);
	register_words_free(point->words);
	free(point);
}

void register_map_free(struct register_map *map)
{
	list_free(&map->points, point_release);
	list_free(&map->notes, free);
}

void register_words_add(struct word **words, size_t count, int number, char *text)
{
	*words = xrealloc(*words, (count + 2) * sizeof **words);
	(*words)[count] = (struct word){ number, text };
	(*words)[count + 1] = (struct word){ 0 };
}

static bool is_usable(const struct register_map *map, const struct register_point *point,
		      struct error *err)
{
	const struct register_place *place = &point->place;
	const char *name = point->name;
	struct register_place other;
	int width = register_width(place);

	if (!*name || strlen(name) > LIMIT_NAME || text_has_control(name) || strpbrk(name, "#=") ||
	    register_name_parse(&other, name))
		return fail(
			err, ERR_FILE,
			_("\"%s\" cannot name a point: a name is no address, and has no # or ="),
			name);
	if (width < 1 || width > REGISTER_WIDEST || place->address < 0 ||
	    place->address > REGISTER_ADDRESSES - width || place->bit < 0 || place->bit > 15 ||
	    (register_table_has_bits(place->table) && place->type != REGISTER_U16))
		return fail(err, ERR_FILE, _("%s does not fit its table"), name);
	if (map->points.count >= LIMIT_DEVICE_POINTS)
		return fail(err, ERR_FILE, _("the device has more than %d points"),
			    LIMIT_DEVICE_POINTS);
	LIST_EACH (&map->points, const struct register_point, known)
		if ((known->slave == point->slave || !known->slave || !point->slave) &&
		    !strcmp(known->name, name))
			return fail(err, ERR_FILE, _("%s is given twice"), name);
	return true;
}

bool register_map_add(struct register_map *map, const struct register_point *point,
		      struct error *err)
{
	if (!is_usable(map, point, err))
		return false;
	struct register_point *copy = xmemdup(point, sizeof *point);

	copy->name = xstrdup(point->name);
	copy->label = point->label && *point->label ? xstrdup(point->label) : NULL;
	copy->unit = point->unit && *point->unit ? xstrdup(point->unit) : NULL;
	copy->words = NULL;
	for (size_t i = 0; point->words && point->words[i].word; i++)
		register_words_add(&copy->words, i, point->words[i].number,
				   xstrdup(point->words[i].word));
	list_add(&map->points, copy);
	return true;
}

static const char *cell(const cJSON *row, const char *key)
{
	const char *text = json_string(row, key);

	return text ? text : "";
}

/* An empty cell is 0. */
static bool read_cell(const cJSON *row, const char *key, struct spec spec, double *number,
		      struct error *err)
{
	struct value value = value_number(0);
	bool good = !*cell(row, key) || spec_parse(&spec, key, cell(row, key), &value, err);

	*number = spec.type == SPEC_WORD ? value.raw : value.number;
	return good;
}

/* "0=Open;1=Closed". A semicolon that no number and = follow belongs to its word. */
static bool read_words(const char *text, struct word **words, struct error *err)
{
	for (size_t count = 0; *text; count++) {
		char *end;
		long number = strtol(text, &end, 10);

		if (end == text || *end != '=' || number < INT32_MIN || number > INT32_MAX)
			return fail(err, ERR_FILE, _("words are written 0=Open;1=Closed"));
		const char *word = end + 1;

		for (text = word; *(text = strchrnul(text, ';')) && text[1]; text++) {
			size_t digits = strspn(text + 1, " -0123456789");

			if (digits && text[1 + digits] == '=')
				break;
		}
		register_words_add(words, count, (int)number, xstrndup(word, text - word));
		text += *text == ';';
	}
	return true;
}

static bool read_place(const cJSON *row, struct register_place *place, struct error *err)
{
	double table, address, order;

	if (!*cell(row, "table") || !*cell(row, "wire address"))
		return fail(err, ERR_FILE, _("a point needs its table and its wire address"));
	if (!read_cell(row, "table", (struct spec){ SPEC_WORD, .words = register_tables }, &table,
		       err) ||
	    !read_cell(row, "wire address",
		       (struct spec){ SPEC_INTEGER, 0, REGISTER_ADDRESSES - 1 }, &address, err) ||
	    !read_cell(row, "order", (struct spec){ SPEC_WORD, .words = register_orders }, &order,
		       err))
		return false;
	*place = (struct register_place){ (int)table, (int)address, .order = (int)order };
	return !*cell(row, "type") || register_type_parse(place, cell(row, "type")) ||
	       fail(err, ERR_FILE,
		    _("\"%s\" is no type; write u16, i16, u32, i32, u64, i64, f32, f64, bit0 or text8"),
		    cell(row, "type"));
}

bool register_map_add_row(struct register_map *map, const cJSON *row, struct error *err)
{
	struct register_point point = { .name = (char *)cell(row, "name"),
					.label = (char *)cell(row, "label"),
					.unit = (char *)cell(row, "unit") };
	double access = 0, setting = 0, slave = 0;
	bool good = read_place(row, &point.place, err) &&
		    read_cell(row, "multiplier", (struct spec){ SPEC_NUMBER }, &point.scale, err) &&
		    read_cell(row, "offset", (struct spec){ SPEC_NUMBER }, &point.offset, err) &&
		    read_cell(row, "access", (struct spec){ SPEC_WORD, .words = register_accesses },
			      &access, err) &&
		    read_cell(row, "setting", (struct spec){ SPEC_BOOL }, &setting, err) &&
		    read_cell(row, "slave", (struct spec){ SPEC_INTEGER, 0, 255 }, &slave, err) &&
		    read_words(cell(row, "words"), &point.words, err);

	point.access = (int)access;
	point.setting = setting != 0;
	point.slave = (int)slave;
	good = good && register_map_add(map, &point, err);
	register_words_free(point.words);
	return good;
}

static void add_word(cJSON *row, const char *key, const struct word *words, int number)
{
	const struct word *word = word_by_number(words, number);

	cJSON_AddStringToObject(row, key, word ? word->word : "");
}

static void add_number(cJSON *row, const char *key, double number)
{
	struct value value = { VALUE_NUMBER, .exact = true, .number = number };
	char *text = value_plain(&value);

	cJSON_AddStringToObject(row, key, number != 0 ? text : "");
	free(text);
}

static cJSON *row_of(const struct register_point *point)
{
	cJSON *row = cJSON_CreateObject();
	struct buffer text = { 0 };

	cJSON_AddStringToObject(row, "name", point->name);
	add_word(row, "table", register_tables, (int)point->place.table);
	json_printf(row, "wire address", "%d", point->place.address);
	if (!register_table_has_bits(point->place.table))
		register_type_format(&text, &point->place);
	cJSON_AddStringToObject(row, "type", buffer_text(&text));
	add_word(row, "order", register_orders, (int)point->place.order);
	add_number(row, "multiplier", point->scale);
	add_number(row, "offset", point->offset);
	cJSON_AddStringToObject(row, "unit", point->unit ? point->unit : "");
	buffer_clear(&text);
	for (const struct word *word = point->words; word && word->word; word++)
		buffer_printf(&text, "%s%d=%s", text.length ? ";" : "", word->number, word->word);
	cJSON_AddStringToObject(row, "words", buffer_text(&text));
	add_word(row, "access", register_accesses, (int)point->access);
	cJSON_AddStringToObject(row, "setting", point->setting ? "yes" : "");
	add_number(row, "slave", point->slave);
	cJSON_AddStringToObject(row, "label", point->label ? point->label : "");
	buffer_free(&text);
	return row;
}

cJSON *register_map_rows(const struct register_map *map)
{
	cJSON *rows = cJSON_CreateArray();

	LIST_EACH (&map->points, const struct register_point, point)
		cJSON_AddItemToArray(rows, row_of(point));
	return rows;
}

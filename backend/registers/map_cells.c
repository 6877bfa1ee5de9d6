/* What one cell of a maker's map says. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/registers/private.h"
#include "backend/util/quantity.h"
#include "backend/util/text.h"

#define DIGITS "0123456789"

/* Narrow, in lower case, and without the ASCII characters that `keeps` refuses. */
static struct map_key sifted(const char *text, int (*keeps)(int))
{
	struct map_key key = { "" };
	char *narrow = text_narrow(text);
	size_t length = 0;

	for (const unsigned char *at = (unsigned char *)narrow; *at && length < MAP_CELL; at++)
		if (*at >= 0x80 || keeps(*at))
			key.text[length++] = (char)(*at < 0x80 ? tolower(*at) : *at);
	key.text[length < MAP_CELL ? length : 0] = '\0';
	free(narrow);
	return key;
}

struct map_key map_key(const char *text)
{
	return sifted(text, isalnum);
}

int map_among(const char *text, const char *keys)
{
	struct map_key key = map_key(text);
	size_t length = strlen(key.text);

	for (int rank = 0; length && *keys; rank++) {
		size_t each = strcspn(keys, "|");

		if (each == length && !memcmp(keys, key.text, length))
			return rank;
		keys += each + (keys[each] == '|');
	}
	return UNSTATED;
}

bool map_is_blank(const char *text)
{
	return !text[strspn(text, "-/ ")] || !strcmp(text, "—") || !strcasecmp(text, "n/a") ||
	       !strcmp(text, "NA") || !strcasecmp(text, "none") || !strcmp(text, "无");
}

static bool take(const char **at, const char *text)
{
	bool there = text_starts(*at, text);

	*at += there ? strlen(text) : 0;
	return there;
}

static bool take_range_sign(const char **at)
{
	return take(at, "~") || take(at, "-") || take(at, "..") || take(at, "–");
}

/* A spreadsheet may show 2 as 2.0 or 2,00. */
static bool is_at_end(const char *at)
{
	return !*at || (strchr(".,", *at) && (!strcmp(at + 1, "0") || !strcmp(at + 1, "00")));
}

static bool take_number(const char **at, struct written *address, int *decimal, int *hex)
{
	bool marked = take(at, "0x");
	size_t digits = strspn(*at, DIGITS "abcdef");
	bool letters = strspn(*at, DIGITS) < digits;

	if (!digits || digits > 6 ||
	    (!marked && (*at)[digits] != 'h' && strcspn(*at, DIGITS) >= digits))
		return false;
	*decimal = (int)strtol(*at, NULL, 10);
	*hex = (int)strtol(*at, NULL, 16);
	address->digits = address->digits ? address->digits : (int)digits;
	address->padded |= **at == '0' && digits > 1;
	*at += digits;
	marked |= take(at, "h");
	address->bare_hex |= letters && !marked && !address->hex;
	address->hex |= marked || letters;
	return true;
}

static bool take_bit(const char **at, int *bit)
{
	size_t digits = strspn(*at, DIGITS);

	*bit = (int)strtol(*at, NULL, 10);
	*at += digits;
	return digits && digits < 3 && *bit < 16;
}

static bool take_bits(const char **at, struct written *address)
{
	int last;

	if (!take_bit(at, &address->bit))
		return false;
	if (!take_range_sign(at))
		return true;
	take(at, "b");
	if (!take_bit(at, &last))
		return false;
	address->bits = abs(last - address->bit) + 1;
	address->bit = MIN(address->bit, last);
	return true;
}

bool map_address(const char *text, struct written *address)
{
	static const char *const prefixes[REGISTER_TABLES] = {
		[REGISTERS_HOLDING] = "4x", [REGISTERS_INPUT] = "3x", [REGISTERS_DISCRETE] = "1x"
	};
	struct map_key key = sifted(text, isgraph);
	const char *at = key.text;

	*address = (struct written){ .table = UNSTATED, .bit = UNSTATED };
	for (int table = 0; table < REGISTER_TABLES; table++)
		if (address->table == UNSTATED && prefixes[table] && take(&at, prefixes[table]))
			address->table = table;
	if (!take_number(&at, address, &address->first, &address->first_hex))
		return false;
	address->ranged = take_range_sign(&at);
	if (address->ranged && address->table != UNSTATED)
		take(&at, prefixes[address->table]);
	if (address->ranged && !take_number(&at, address, &address->last, &address->last_hex))
		return false;
	if ((take(&at, ".bit") || take(&at, ".b")) && !take_bits(&at, address))
		return false;
	if (address->hex) {
		address->first = address->first_hex;
		address->last = address->last_hex;
	}
	return is_at_end(at);
}

static int table_of_word(const char *text)
{
	static const struct word parts[] = {
		{ REGISTERS_HOLDING, "holding" },   { REGISTERS_HOLDING, "保持" },
		{ REGISTERS_DISCRETE, "discrete" }, { REGISTERS_DISCRETE, "inputstatus" },
		{ REGISTERS_DISCRETE, "离散" },	    { REGISTERS_COILS, "coil" },
		{ REGISTERS_COILS, "线圈" },	    { REGISTERS_INPUT, "inputreg" },
		{ REGISTERS_INPUT, "输入寄存器" },
	};
	static const char *const whole[REGISTER_TABLES] = { "hr|4x", "ir|3x|input", "co|0x",
							    "di|1x" };

	for (size_t i = 0; i < COUNT(parts); i++)
		if (strstr(map_key(text).text, parts[i].word))
			return parts[i].number;
	for (int table = 0; table < REGISTER_TABLES; table++)
		if (map_among(text, whole[table]) != UNSTATED)
			return table;
	return UNSTATED;
}

/* Function 16 is also written 10, and 15 as 0F. */
static bool add_function(const char *word, int *table, bool *writes)
{
	static const struct {
		const char *codes;
		enum register_table table;
		bool writes;
	} functions[] = {
		{ "1", REGISTERS_COILS },
		{ "2", REGISTERS_DISCRETE },
		{ "3", REGISTERS_HOLDING },
		{ "4", REGISTERS_INPUT },
		{ "5|15|f", REGISTERS_COILS, true },
		{ "6|16|10|23", REGISTERS_HOLDING, true },
	};
	struct map_key key = map_key(word);
	const char *code = key.text;

	if (text_ends(code, "h"))
		key.text[strlen(code) - 1] = '\0';
	take(&code, "fc");
	if (!isdigit((unsigned char)*code) || !strcmp(code + 1, "x"))
		return true;
	take(&code, "0x");
	take(&code, "0");
	for (size_t i = 0; i < COUNT(functions); i++) {
		if (map_among(code, functions[i].codes) == UNSTATED)
			continue;
		/* Where 03 and 04 both serve, the first one named is used. */
		if (*table == UNSTATED)
			*table = (int)functions[i].table;
		*writes |= functions[i].writes && *table == (int)functions[i].table;
		return register_table_has_bits(*table) ==
		       register_table_has_bits(functions[i].table);
	}
	return false;
}

bool map_table(const char *text, int *table, bool *writes)
{
	char *narrow = text_narrow(text);
	bool good = true;

	*table = table_of_word(narrow);
	*writes = false;
	for (char *sign; (sign = strstr(narrow, "、"));)
		memset(sign, ' ', strlen("、"));
	if (isdigit((unsigned char)*narrow) && is_at_end(narrow + strspn(narrow, DIGITS)))
		narrow[strspn(narrow, DIGITS)] = '\0';
	for (char *rest = narrow; good && rest;)
		good = add_function(strsep(&rest, " /,;&+()\n"), table, writes);
	free(narrow);
	return good && *table != UNSTATED;
}

bool map_count(const char *text, int *count)
{
	struct written written;
	bool good = map_address(text, &written) && !written.bare_hex && !written.ranged &&
		    written.table == UNSTATED && written.bit == UNSTATED;

	*count = good ? written.first : 0;
	return good;
}

bool map_number(const char *text, double *number, struct error *err)
{
	struct quantity quantity;

	if (!quantity_parse(text, &quantity, err) || !quantity_is_clear(&quantity, text, err))
		return false;
	*number = quantity.number;
	return !*quantity.unit || fail(err, ERR_FILE, _("\"%s\" is no plain number"), text);
}

bool map_factor(const char *text, double *factor, bool *stated, struct error *err)
{
	struct map_key key = sifted(text, isgraph);
	const char *at = key.text;
	bool divides = take(&at, "/") || take(&at, "÷") || take(&at, "1/");

	*stated = divides || take(&at, "x") || take(&at, "*") || take(&at, "×");
	if (!map_number(*stated ? at : text, factor, err))
		return false;
	if (fabs(*factor) < 1e-30 || fabs(*factor) > 1e30)
		return fail(err, ERR_FILE, _("\"%s\" cannot be a scale"), text);
	*factor = divides ? 1 / *factor : *factor;
	return true;
}

const char *map_unit(const char *text, double *scale)
{
	const char *number = text;

	if (!take(&number, "x") && !take(&number, "*"))
		take(&number, "×");
	size_t length = strspn(number, DIGITS ".,");
	char *digits = xstrndup(number, length);
	bool scaled =
		length && number[length] != '/' && map_number(digits, scale, NULL) && *scale > 0;

	free(digits);
	*scale = scaled ? *scale : 1;
	return scaled ? number + length + strspn(number + length, " ") : text;
}

/* "3=", "0x10:" or "b3=". Returns what follows it, or NULL. *sign is 0 for either. */
static const char *after_marker(const char *at, char *sign, int *number, bool *is_bit)
{
	char *end;

	at += strspn(at, " \n");
	*is_bit = take(&at, "bit") || take(&at, "Bit") || take(&at, "BIT") || take(&at, "b");
	if (!isdigit((unsigned char)at[*at == '-']))
		return NULL;
	long long whole = strtoll(at, &end, strncasecmp(at, "0x", 2) ? 10 : 16);

	end += strspn(end, " ");
	if (llabs(whole / 2) > INT32_MAX / 2 ||
	    (*sign ? *end != *sign : *end != '=' && *end != ':'))
		return NULL;
	*sign = *end;
	*number = (int)whole;
	return end + 1;
}

static void add_word(struct word **words, size_t *count, int number, const char *text,
		     size_t length)
{
	char *copy = xstrndup(text, length);

	while (length && strchr(";, \n", copy[length - 1]))
		copy[--length] = '\0';
	for (char *at = copy; *at; at++)
		*at = (char)((unsigned char)*at < ' ' ? ' ' : *at);
	if (*text_trim(copy) && !(*words && word_by_number(*words, number)))
		register_words_add(words, (*count)++, number, text_narrow(copy));
	free(copy);
}

static struct word *words_of_json(const char *text, bool *of_bits)
{
	cJSON *object = cJSON_Parse(text);
	struct word *words = NULL;
	const cJSON *item;
	size_t count = 0;

	cJSON_ArrayForEach (item, object) {
		char *marker = xformat("%s=", item->string);
		char sign = '=';
		int number;

		if (cJSON_IsString(item) && after_marker(marker, &sign, &number, of_bits))
			add_word(&words, &count, number, item->valuestring,
				 strlen(item->valuestring));
		free(marker);
	}
	cJSON_Delete(object);
	return words;
}

struct word *map_words(const char *text, bool *of_bits)
{
	*of_bits = false;
	if (*text == '{')
		return words_of_json(text, of_bits);
	char *narrow = text_narrow(text);
	const char *separators = strpbrk(narrow, ";\n") ? ";,\n" : ", ";
	struct word *words = NULL;
	size_t count = 0;
	char sign = 0;
	int number, next = 0;
	bool is_bit;

	for (const char *word = after_marker(narrow, &sign, &number, of_bits); word;
	     number = next) {
		const char *end = word, *after = NULL;

		while (*end && !(strchr(separators, *end) &&
				 (after = after_marker(end + 1, &sign, &next, &is_bit))))
			end++;
		add_word(&words, &count, number, word, end - word);
		word = after;
	}
	free(narrow);
	return words;
}

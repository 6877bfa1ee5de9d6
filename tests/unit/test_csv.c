#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/csv.h"

static const struct csv_column columns[] = {
	{ "name", "名称", true },
	{ "address", "地址", true },
	{ "note", NULL, false },
	{ 0 },
};

static void assert_reads(const char *text, const char *expected)
{
	struct error err = { 0 };
	cJSON *rows = csv_read_text(text, columns, &err);
	cJSON *wanted = cJSON_Parse(expected);

	assert_string_equal(err.text, "");
	if (!cJSON_Compare(rows, wanted, true))
		assert_string_equal(cJSON_PrintUnformatted(rows), expected);
	cJSON_Delete(wanted);
	cJSON_Delete(rows);
}

static void assert_refuses(const char *text, const char *message)
{
	struct error err = { 0 };

	assert_null(csv_read_text(text, columns, &err));
	if (!strstr(err.text, message))
		assert_string_equal(err.text, message);
}

TEST(every_dialect_gives_the_same_row)
{
	static const char *const texts[] = {
		"name,address\nUa,10\n",
		"name;address\nUa;10",
		"name\taddress\nUa\t10\n",
		"名称，地址\nUa，10\n",
		"地址；名称\n10；Ua\n",
		"\"name\";\"address\"\n\"Ua\";\"10\"\n",
		"sep=;\nname;address\nUa;10\n",
		"East station, list 2\n\n,,\n Name , ADDRESS: ,,\n\n　Ua , 10,,\n,,\n",
		"ｎａｍｅ,address\nUa,10\nname,address\n",
	};

	for (size_t i = 0; i < COUNT(texts); i++)
		assert_reads(texts[i], "[{\"name\":\"Ua\",\"address\":\"10\",\"note\":\"\"}]");
}

TEST(other_columns_and_quoted_text_are_kept)
{
	assert_reads("name,address,note,Cable\na,1,\"x, \"\"y\"\"\nz，w\",5\" pipe\n",
		     "[{\"name\":\"a\",\"address\":\"1\",\"note\":\"x, \\\"y\\\"\\nz，w\","
		     "\"Cable\":\"5\\\" pipe\"}]");
}

TEST(rows_are_numbered_as_a_spreadsheet_numbers_them)
{
	cJSON *rows = csv_read_text("Title\nname,address\n\"a\nb\",1\n\nc,2\n", columns, NULL);

	assert_int_equal(csv_row_number(rows->child), 3);
	assert_int_equal(csv_row_number(rows->child->next), 5);
	cJSON_Delete(rows);
}

TEST(an_error_names_the_row_and_the_cause)
{
	assert_refuses("", "there is no header");
	assert_refuses("Title\nname,adress\na,1\n",
		       "row 2: the header lacks the column \"address\"");
	assert_refuses("name,address,名称\n", "row 1: the column \"name\" is there twice");
	assert_refuses("name,address\na,1\nb,2,5\n", "row 3 has more cells");
	assert_refuses("name,address\na,\"1\nb,2\n", "row 2: a cell opens with a quote");
	assert_refuses("name,address\na,\"1\nb,\"2\"\n", "row 2: a cell opens with a quote");
}

TEST(text_never_becomes_a_formula_and_numbers_stay_numbers)
{
	cJSON *rows = cJSON_Parse("[{\"=a\":\"=1+1\",\"b\":-2.5},{\"=a\":\" @x\",\"b\":\"-3\"},"
				  "{\"=a\":\"-1+cmd\",\"c\":\"a;b\\u001b\"}]");
	struct buffer out = { 0 };

	csv_format(&out, rows);
	assert_string_equal(out.data, "\xef\xbb\xbf'=a,b,c\r\n'=1+1,-2.5,\r\n' @x,-3,\r\n"
				      "'-1+cmd,,\"a;b\\x1b\"\r\n");
	buffer_free(&out);
	cJSON_Delete(rows);
}

TEST(the_apostrophe_that_guards_a_formula_is_removed_on_reading)
{
	assert_reads("name,address,note\n'=x,''+y,'tis\n",
		     "[{\"name\":\"=x\",\"address\":\"'+y\",\"note\":\"'tis\"}]");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_dialect_gives_the_same_row),
		cmocka_unit_test(other_columns_and_quoted_text_are_kept),
		cmocka_unit_test(rows_are_numbered_as_a_spreadsheet_numbers_them),
		cmocka_unit_test(an_error_names_the_row_and_the_cause),
		cmocka_unit_test(text_never_becomes_a_formula_and_numbers_stay_numbers),
		cmocka_unit_test(the_apostrophe_that_guards_a_formula_is_removed_on_reading),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

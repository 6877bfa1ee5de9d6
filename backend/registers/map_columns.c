/* Finds a map's header, and takes the rows under it apart by column. */
#include <stdlib.h>
#include <string.h>

#include "backend/registers/private.h"
#include "backend/util/text.h"

/* As map_key() gives them. Where a sheet has several of one row, the earliest here is taken. */
static const char *const headings[MAP_COLUMNS] = {
	[MAP_ADDRESS] =
		"wireaddress|pduaddress|protocoladdress|addresshex|hexaddress|address|addr|"
		"registeraddress|regaddress|regaddr|modbusaddress|startaddress|startaddr|"
		"startingaddress|dataaddress|addressdec|decaddress|寄存器地址|起始地址|开始地址|"
		"modbus地址|地址|register|reg|modbusregister|startregister|registernumber|"
		"registerno|holdingregister|inputregister|plcaddress|plc地址|寄存器|寄存器号|"
		"寄存器编号|offset",
	[MAP_NAME] =
		"variablename|tagname|tag|测点编码|变量名|变量名称|标识符|name|pointname|point|"
		"variable|名称|变量",
	[MAP_LABEL] = "label|documentedname|signalname|signal|parametername|parameter|registername|"
		      "测点名称|信号名称|参数名称|寄存器名称|数据名称|点名|参数|数据项|name|名称",
	[MAP_DESCRIPTION] = "description|meaning|content|measurement|描述|含义|内容|定义|说明",
	[MAP_TABLE] =
		"table|functioncode|functioncodes|fc|registertype|regtype|modbustype|objecttype|"
		"function|area|功能码|寄存器类型",
	[MAP_TYPE] = "datatype|type|dataformat|format|数据类型|解析码|变量类型|数据格式|类型|格式",
	[MAP_LENGTH] =
		"length|len|quantity|qty|registers|numberofregisters|registercount|count|size|"
		"寄存器数量|寄存器个数|寄存器数|读取寄存器数量|数据长度|长度|数量",
	[MAP_BYTES] =
		"bytes|lengthbytes|lengthbyte|sizebytes|sizebyte|字节数|字节|长度字节|数据长度字节",
	[MAP_BIT] = "bit|bitoffset|bitposition|位偏移|位",
	[MAP_ORDER] = "order|wordorder|byteorder|endianness|endian|字节序|字节顺序|字序",
	[MAP_MULTIPLIER] =
		"multiplier|multiply|multiplyby|multiplicationfactor|resolution|乘系数|倍率|"
		"乘数|分辨率",
	[MAP_DIVISOR] = "gain|divisor|divider|divide|divideby|divisionfactor|增益|除系数|除数",
	[MAP_FACTOR] = "scalefactor|scalingfactor|scale|scaling|factor|coefficient|ratio|系数|比例|"
		       "比例系数|比例因子|缩放|缩放系数|缩放因子|精度",
	[MAP_DECIMALS] = "decimals|decimalplaces|小数位|小数位数",
	[MAP_OFFSET] = "valueoffset|加系数|offset|偏移量|偏移",
	[MAP_UNIT] = "unit|units|engineeringunit|engineeringunits|uom|dbusunit|单位",
	[MAP_WORDS] = "words|values|enum|enumeration|states|valuerange|range|枚举|取值|取值范围",
	[MAP_REMARK] = "remarks|remark|notes|note|comments|comment|备注|说明",
	[MAP_ACCESS] = "access|readwrite|rw|writable|writeable|读写|读写属性|读写类型|权限|属性",
	[MAP_SETTING] = "setting|设置项",
	[MAP_SLAVE] =
		"slave|slaveid|slaveaddress|slaveraddr|unitid|从机地址|从站地址|从机|从站|站号|"
		"设备地址",
	[MAP_INVERTED] = "inverted|invert|是否反转|取反",
};

struct header {
	const struct sheet_row *row;
	int at[MAP_COLUMNS]; /* or UNSTATED */
};

/* "Address (hex)" is tried whole, and then without its brackets. */
static int rank_of(const char *heading, enum map_column column)
{
	char *narrow = text_narrow(heading);
	int rank = map_among(narrow, headings[column]);

	narrow[strcspn(narrow, "([")] = '\0';
	if (rank == UNSTATED &&
	    !(column == MAP_LENGTH && map_among(heading, headings[MAP_BYTES]) >= 0))
		rank = map_among(narrow, headings[column]);
	free(narrow);
	return rank;
}

static bool is_taken(const struct header *header, enum map_column before, int index)
{
	for (enum map_column column = 0; column < before; column++)
		if (header->at[column] == index)
			return true;
	return false;
}

static bool read_header(const struct sheet_row *row, struct header *header)
{
	header->row = row;
	for (enum map_column column = 0; column < MAP_COLUMNS; column++) {
		int best = UNSTATED;

		header->at[column] = UNSTATED;
		for (int i = 0; i < row->width; i++) {
			int rank = is_taken(header, column, i)
					   ? UNSTATED
					   : rank_of(sheet_text(row, i), column);

			if (rank != UNSTATED && (best == UNSTATED || rank < best)) {
				best = rank;
				header->at[column] = i;
			}
		}
		if (header->at[MAP_ADDRESS] == UNSTATED)
			return false;
	}
	return header->at[MAP_NAME] >= 0 || header->at[MAP_LABEL] >= 0 ||
	       header->at[MAP_DESCRIPTION] >= 0;
}

bool register_map_suits(const struct sheet *sheet)
{
	struct header header;

	LIST_EACH (&sheet->rows, const struct sheet_row, row)
		if (read_header(row, &header))
			return true;
	return false;
}

/* The text of a row that has only one, as a title has; "" for none, and NULL for several. */
static const char *lone_text(const struct sheet_row *row)
{
	const char *lone = "";

	for (int i = 0; i < row->width; i++) {
		const char *text = sheet_text(row, i);

		if (!text[strspn(text, " \t")] || !strcmp(text, lone))
			continue;
		if (*lone)
			return NULL;
		lone = text;
	}
	return lone;
}

/* Only a table's name counts in a title, since a number there is as a rule a chapter's. */
static int table_of_title(const char *title, int otherwise)
{
	int table;
	bool writes;

	title += strspn(title, "0123456789. ");
	return strlen(title) > 3 && map_table(title, &table, &writes) ? table : otherwise;
}

static struct map_row *row_new(const struct sheet *sheet, const struct sheet_row *from,
			       const struct header *header)
{
	struct map_row *row = xcalloc(1, sizeof *row);

	row->sheet = sheet->name;
	row->number = from->number;
	row->heads = header->row;
	row->address_column = header->at[MAP_ADDRESS];
	row->factor_column = header->at[MAP_FACTOR];
	for (int i = 0; i < MAP_COLUMNS; i++) {
		char *copy = xstrdup(header->at[i] < 0 ? "" : sheet_text(from, header->at[i]));

		row->cells[i] = xstrdup(text_trim(copy));
		free(copy);
	}
	row->has_address = map_address(row->cells[MAP_ADDRESS], &row->address);
	return row;
}

void map_row_free(void *item)
{
	struct map_row *row = item;

	for (int i = 0; i < MAP_COLUMNS; i++)
		free(row->cells[i]);
	free(row);
}

void map_rows_of(const struct sheet *sheet, struct list *rows)
{
	struct header header = { 0 }, next;
	int section = table_of_title(sheet->name, UNSTATED);
	struct written address;

	LIST_EACH (&sheet->rows, const struct sheet_row, from) {
		bool addressed = header.row &&
				 map_address(sheet_text(from, header.at[MAP_ADDRESS]), &address);
		const char *title = lone_text(from);

		if (!addressed && read_header(from, &next)) {
			header = next;
			section = table_of_title(sheet_text(from, header.at[MAP_ADDRESS]), section);
		} else if (!addressed && title) {
			section = table_of_title(title, section);
		} else if (header.row) {
			struct map_row *row = row_new(sheet, from, &header);

			row->section = section;
			list_add(rows, row);
		}
	}
}

/* What the observers of a pump and of an RTU have learnt. */
#include "backend/core/memo.h"
#include "backend/drivers/pump/mqtt.h"
#include "backend/drivers/pump/rtu.h"

static void keep_telemetry(struct memo *memo, struct telemetry *telemetry)
{
	MEMO_NUMBER(memo, "fault", telemetry->fault, INT32_MIN, INT32_MAX);
	MEMO_NUMBER(memo, "shown", telemetry->dating.shown, 0, MEMO_MOST);
	MEMO_NUMBER(memo, "floor", telemetry->dating.floor, 0, MEMO_MOST);
	memo_flag(memo, "ahead", &telemetry->dating.ahead);
}

static void keep_pump(struct memo *memo)
{
	struct pump *pump = memo->device->state;

	keep_telemetry(memo, &pump->telemetry);
	if (!pump->dialect_fixed)
		MEMO_NUMBER(memo, "dialect", pump->dialect, DIALECT_UNKNOWN, DIALECT_LATE);
	memo_time(memo, "config", &pump->config_time);
	memo_time(memo, "upgraded", &pump->upgrade.time);
	MEMO_NUMBER(memo, "upgrade_step", pump->upgrade.step, INT32_MIN, INT32_MAX);
	memo_flag(memo, "others_acknowledge", &pump->others_acknowledge);
	MEMO_NUMBER(memo, "copies", pump->copies, 0, INT32_MAX);
	MEMO_NUMBER(memo, "report_taken", pump->last_report.taken, 0, MEMO_MOST);
	memo_hash(memo, "report_digest", &pump->last_report.digest);
	memo_time(memo, "complained", &pump->complained);
}

static void keep_rtu(struct memo *memo)
{
	struct rtu *rtu = memo->device->state;

	keep_telemetry(memo, &rtu->telemetry);
	MEMO_NUMBER(memo, "clock_lag", rtu->clock_lag, -MEMO_MOST, MEMO_MOST);
	MEMO_NUMBER(memo, "signs", rtu->signs, 0, INT32_MAX);
	MEMO_NUMBER(memo, "lists", rtu->kept, 0, LIST_BIT(MODBUS_LISTS) - 1);
	memo_text(memo, "command", rtu->command, sizeof rtu->command);
	MEMO_NUMBER(memo, "uart", rtu->uart, 0, AT_UARTS);
	MEMO_NUMBER(memo, "record", rtu->record, -1, INT32_MAX);
}

static const struct memory pump_memory = { "pump", keep_pump };
static const struct memory rtu_memory = { "rtu", keep_rtu };
REGISTER(memories, pump_memory);
REGISTER(memories, rtu_memory);

# fieldcon with one more driver, and no other change. tests/e2e/test_toy.py runs it.
$(BUILD)/fieldcon-toy: $(OBJECTS) $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/toy/*.c))
	@echo "  LD  $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

units: $(BUILD)/fieldcon-toy

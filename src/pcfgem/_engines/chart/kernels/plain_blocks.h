/* Blocks of any Number, as loops that the compiler may vectorise. */
typedef struct {
    Number lane[LANES];
} Block;

static inline Block block_of(Number value) {
    Block result;
    for (int i = 0; i < LANES; i++) result.lane[i] = value;
    return result;
}

static inline Block block_load(const Number *lanes) {
    Block result;
    for (int i = 0; i < LANES; i++) result.lane[i] = lanes[i];
    return result;
}

static inline void block_store(Number *lanes, Block block) {
    for (int i = 0; i < LANES; i++) lanes[i] = block.lane[i];
}

/* a * b + c */
static inline Block block_fma(Block a, Block b, Block c) {
    for (int i = 0; i < LANES; i++) c.lane[i] = number_fma(a.lane[i], b.lane[i], c.lane[i]);
    return c;
}

static inline Number block_sum(Block block) {
    for (int half = LANES / 2; half; half /= 2)
        for (int i = 0; i < half; i++)
            block.lane[i] = number_add(block.lane[i], block.lane[i + half]);
    return block.lane[0];
}

/* One bit for each lane that is not zero. */
static inline unsigned block_nonzero(Block block) {
    unsigned bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (unsigned)!number_is_zero(block.lane[i]) << i;
    return bits;
}

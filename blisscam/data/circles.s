# A mask program: concentric rings of equal area that move outwards with each subexposure.
# A pixel gets the top bit of r^2 << 21. RV32I cannot multiply, so r^2 is a sum of odd numbers.

PORT = 0x80000          # In its top 20 bits. Reads the width and the height; takes mask words.
UNIT = 0x200            # 1 << 21, likewise.
DRIFT = 0x20000         # An eighth of a period.

    lui s0, PORT
    lui s1, UNIT
    add s2, s1, s1      # The step from one odd number to the next.
    lw s3, 0(s0)        # Width
    lw s4, 4(s0)        # Height
    li s5, 0            # r^2 of the top left pixel.
    srli a0, s3, 1
    jal ra, corner
    mv s6, a1           # The first step along a row,
    srli a0, s4, 1
    jal ra, corner
    mv s7, a1           # and down a column.

mask:
    mv a2, s5
    mv a3, s7
    mv a4, s4
row:
    mv t0, a2
    mv t1, s6
    mv a5, s3
word:
    li t2, 0
    li t3, 1
pixel:
    bge t0, zero, dark
    or t2, t2, t3
dark:
    add t0, t0, t1
    add t1, t1, s2
    add t3, t3, t3
    bne t3, zero, pixel
    sw t2, 0(s0)
    addi a5, a5, -32
    blt zero, a5, word

    add a2, a2, a3
    add a3, a3, s2
    addi a4, a4, -1
    bne a4, zero, row

    lui t0, DRIFT
    sub s5, s5, t0
    j mask

# Adds a0^2 to s5, and gives the step from there towards the centre in a1.
corner:
    mv a1, s1
outwards:
    beq a0, zero, done
    sub a1, a1, s2
    sub s5, s5, a1
    addi a0, a0, -1
    j outwards
done:
    ret

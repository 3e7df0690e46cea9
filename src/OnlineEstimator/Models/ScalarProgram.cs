using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models;

/// <summary>A system's real coefficients f(theta, t), each in a numbered slot. Immutable.</summary>
internal sealed class ScalarProgram
{
    /// <param name="slots">The function in each slot.</param>
    /// <param name="parameters">The length of theta.</param>
    /// <param name="smoothSlots">How many leading slots must have finite derivatives.</param>
    public ScalarProgram(IReadOnlyList<Real> slots, int parameters, int smoothSlots = 0)
    {
        var tape = new TapeWriter(slots.Select(slot => slot.Node));
        Tape = [.. tape.Instructions];
        Outputs = [.. slots.Select(tape.OperandOf)];
        (Parameters, SmoothSlots) = (parameters, smoothSlots);
    }

    public int Slots => Outputs.Length;

    public int Parameters { get; }

    /// <summary>
    /// The leading slots, which the master equation and the record use. The others belong to the Hilbert-space form alone,
    /// where sqrt(gamma) has an infinite derivative at 0 although the generator has not.
    /// </summary>
    public int SmoothSlots { get; }

    /// <summary>Instruction i writes register i, and reads earlier ones. Register 0 holds 1.</summary>
    public Instruction[] Tape { get; }

    public Operand[] Outputs { get; }

    /// <summary>The times t &gt; 0 at which a <c>box</c> switches, ascending and distinct.</summary>
    public double[] Edges() =>
    [
        .. Tape.Where(step => step.Operation == Operation.Box)
            .SelectMany(box => new[] { box.X.Scale, box.Y.Scale }).Where(edge => edge > 0).Distinct().Order(),
    ];

    public bool DependsOn(int slot, int parameter) => (Tape[Outputs[slot].Register].Parameters >> parameter & 1) != 0;

    /// <summary>Whether the slot depends on t, directly or through a <c>box</c>.</summary>
    public bool DependsOnTime(int slot) => Tape[Outputs[slot].Register].DependsOnTime;

    /// <summary>An evaluator for one thread.</summary>
    public ScalarEvaluator CreateEvaluator() => new(this);
}

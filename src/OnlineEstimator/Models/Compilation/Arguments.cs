using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>The evaluated arguments of a call. Each accessor refuses one of the wrong kind, at its own place.</summary>
internal sealed class Arguments(string function, Sampler sampler, IReadOnlyList<(Place Place, SymbolicMatrix Value)> items)
{
    public Sampler Sampler => sampler;

    public ScalarGraph Graph => sampler.Graph;

    public int Count => items.Count;

    public SymbolicMatrix this[int index] => items[index].Value;

    public ComplexScalar Scalar(int index) => this[index].IsScalar ? this[index].Trace() : throw Expected(index, $"a scalar");

    public double Constant(int index) => Scalar(index) is { Re.IsConstant: true, Im.IsZero: true } scalar
        ? scalar.Re.Scale
        : throw Expected(index, $"a real constant");

    public int Size() => Constant(0) > ModelLimits.Dimension
        ? throw items[0].Place.Error($"dimension {Constant(0)} exceeds the limit of {ModelLimits.Dimension}")
        : Whole(0, "dimension", 2, ModelLimits.Dimension);

    public int Whole(int index, string what, int least, int most)
    {
        double value = Constant(index);
        return double.IsInteger(value) && value >= least && value <= most
            ? (int)value
            : throw Expected(index, $"a whole {what} from {least} to {most}");
    }

    public ModelException Expected(int index, FormattableString expected) =>
        items[index].Place.Error($"{function} expects {expected}, found {Arithmetic.Describe(this[index])}");
}

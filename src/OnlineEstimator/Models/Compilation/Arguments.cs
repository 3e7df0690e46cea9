using OnlineSme.Models.Parsing;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>The evaluated arguments of a call. Each accessor refuses one of the wrong kind, at its own place.</summary>
/// <remarks>A value is an <see cref="ISymbolicValue"/>, or the string of a word in quotes.</remarks>
internal sealed class Arguments(string function, Sampler sampler, IReadOnlyList<(Place Place, object Value)> items)
{
    public Sampler Sampler => sampler;

    public ScalarGraph Graph => sampler.Graph;

    public int Count => items.Count;

    public SymbolicMatrix this[int index] => items[index].Place.Blame(Value(index).ToMatrix);

    public ISymbolicValue Value(int index) => items[index].Value as ISymbolicValue ?? throw Expected(index, $"a value");

    public SymbolicArray Array(int index, string what) => items[index].Value as SymbolicArray
        ?? throw Expected(index, $"an array for {what}, such as [0, 0.5, 1] or linspace(0, 1, 3)");

    public ComplexScalar Scalar(int index) => this[index].IsScalar ? this[index].Trace() : throw Expected(index, $"a scalar");

    public Real Real(int index) => Scalar(index) is { Im.IsZero: true } x ? x.Re : throw Expected(index, $"no imaginary part");

    public SymbolicMatrix Operator(int index) => this[index].IsOperator ? this[index] : throw Expected(index, $"an operator");

    public string Word(int index, params string[] choices) => items[index].Value is string word && choices.Contains(word)
        ? word
        : throw Expected(index, $"one of {Hints.List(choices)}, in quotes");

    public double Constant(int index) => Scalar(index) is { Re.IsConstant: true, Im.IsZero: true } scalar
        ? scalar.Re.Scale
        : throw Expected(index, $"a real constant");

    /// <summary>A constant, or a function of the controls alone.</summary>
    public Real Unfitted(int index) => sampler.ControlMask == 0 ? Graph.Constant(Constant(index))
        : Real(index) is { Node.DependsOnTime: false } value && (value.Node.Parameters & ~sampler.ControlMask) == 0 ? value
        : throw Expected(index, $"a constant or a function of the controls");

    public int Size() => Constant(0) > ModelLimits.Dimension
        ? throw items[0].Place.Error($"dimension {Constant(0)} exceeds the limit of {ModelLimits.Dimension}")
        : sampler.Ladders.Resize(Whole(0, "dimension", 2, ModelLimits.Dimension));

    /// <summary>The size of an oscillator whose state may climb its ladder.</summary>
    public int Levels()
    {
        int size = Size();
        sampler.Ladders.Note(size);
        return size;
    }

    public int Whole(int index, string what, int least, int most)
    {
        double value = Constant(index);
        return double.IsInteger(value) && value >= least && value <= most
            ? (int)value
            : throw Expected(index, $"a whole {what} from {least} to {most}");
    }

    public ModelException Expected(int index, FormattableString expected)
    {
        FormattableString found = items[index].Value switch
        {
            string word => $"the word {Hints.Quote(word)}",
            SymbolicArray array when function is "interp" or "linspace" => $"an array of {array.Length} numbers",
            _ => Arithmetic.Describe(this[index]),
        };
        return Error(index, $"{function} expects {expected}, found {found}");
    }

    public ModelException Error(int index, FormattableString message) => items[index].Place.Error(message);
}

using System.Globalization;

namespace OnlineSme.Models.Parsing;

/// <summary>A model's text, with line feeds for line ends, and the name that errors give it.</summary>
internal sealed record SourceText(string Name, string Text);

/// <summary>A character of a model file.</summary>
internal readonly record struct Place(SourceText Source, int Offset)
{
    public int Line => Before.Count('\n') + 1;

    public int Column => Before.Length - Before.LastIndexOf('\n');

    private ReadOnlySpan<char> Before => Source.Text.AsSpan(0, Math.Clamp(Offset, 0, Source.Text.Length));

    public ModelException Error(FormattableString message) => Error(message.ToString(CultureInfo.InvariantCulture), "");

    public ModelException Error(string message, string hint) =>
        new(FormattableString.Invariant($"{Source.Name}:{Line}:{Column}: {message}{hint}"));

    /// <summary>Runs work whose faults lie here.</summary>
    public T Blame<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (ModelFault fault)
        {
            throw Error(fault.Message, "");
        }
    }

    /// <inheritdoc cref="Blame{T}"/>
    public void Blame(Action work) => Blame(() =>
    {
        work();
        return true;
    });
}

using System.Text;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace OnlineSme.Models.Parsing;

/// <summary>Turns TOML text into a tree of fields that know their places.</summary>
internal sealed class TomlReader
{
    private readonly SourceText source;
    private readonly HashSet<Field> headed = [];

    private TomlReader(SourceText source) => this.source = source;

    public static Field Read(string text, string fileName)
    {
        if (text.Length > ModelLimits.TextBytes || Encoding.UTF8.GetByteCount(text) > ModelLimits.TextBytes)
        {
            throw new Place(new(fileName, ""), 0).Error(
                $"the model has {Encoding.UTF8.GetByteCount(text)} bytes; the limit is {ModelLimits.TextBytes >> 20} MB");
        }

        text = text.TrimStart('\uFEFF').Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        return new TomlReader(new(fileName, text)).ReadDocument();
    }

    private static void CheckDepth(int depth, Place place)
    {
        if (depth > ModelLimits.Nesting)
        {
            throw place.Error($"tables and arrays nest deeper than the limit of {ModelLimits.Nesting}");
        }
    }

    private static ModelException Duplicate(Field earlier, Place place) =>
        place.Error($"{Hints.Quote(earlier.Name)} is given twice; the first is on line {earlier.KeyPlace.Line}");

    private static Field Add(Field table, Field field) =>
        table.TryAdd(field) ? field : throw Duplicate(table[field.Name]!, field.KeyPlace);

    // The usual ways in which a line fails to be TOML.
    private static string Cause(string line, int column)
    {
        string unquoted = line.Split('"', '\'')[0];
        string value = line.Split('=', 2) is [_, var right] && unquoted == line ? right.Trim() : "";
        return line.Select(Hints.Typography).FirstOrDefault(hint => hint.Length > 0) ?? value switch
        {
            "True" or "False" => "; write true or false in lower case",
            ['.', ..] => "; write a digit before the point, as in 0.5",
            [var first, ..] when char.IsLetter(first) || value.AsSpan().ContainsAny("*/(") =>
                "; expressions and words go in quotes",
            _ when Enumerable.Range(0, column + 1).Any(index => Hints.IsCommaBetweenDigits(unquoted, index)) =>
                Hints.DecimalComma,
            _ => "",
        };
    }

    private Field ReadDocument()
    {
        var document = ParseSyntax();
        var root = Field.NewTable("", new(source, 0));
        foreach (var pair in document.KeyValues)
        {
            ReadPair(root, pair, 0);
        }

        foreach (var section in document.Tables)
        {
            var table = OpenSection(root, section);
            foreach (var pair in section.Items)
            {
                ReadPair(table, pair, 0);
            }
        }

        return root;
    }

    private DocumentSyntax ParseSyntax()
    {
        try
        {
            var options = new TomlSerializerOptions { MaxDepth = ModelLimits.Nesting };
            var document = SyntaxParser.Parse(source.Text, options, source.Name, validate: false);
            var error = document.Diagnostics.Where(d => d.Kind == DiagnosticMessageKind.Error).MinBy(d => (uint)d.Span.Offset);
            return error is null ? document : throw Invalid(error.Span.Offset, error.Message);
        }
        catch (TomlException error)
        {
            throw Invalid(error.Offset ?? 0, error.Diagnostics.FirstOrDefault()?.Message ?? error.Message);
        }
    }

    private ModelException Invalid(int offset, string reason)
    {
        string text = source.Text;
        var place = new Place(source, offset < 0 ? text.Length : Math.Min(offset, text.Length));
        if (reason.Contains("depth", StringComparison.OrdinalIgnoreCase))
        {
            CheckDepth(int.MaxValue, place);
        }

        int start = place.Offset - place.Column + 1, end = text.IndexOf('\n', place.Offset);
        string line = text[start..(end < 0 ? text.Length : end)].Split('#')[0];
        string hint = Cause(line, place.Column);
        return place.Error($"invalid TOML: {Hints.Printable(reason.TrimEnd('.', ' '), 200)}{hint}");
    }

    private Field OpenSection(Field root, TableSyntaxBase section)
    {
        var (parent, name, place, _) = Descend(root, section.Name!, 0);
        var existing = parent[name];
        if (section is TableArraySyntax)
        {
            existing ??= Add(parent, new Field(name, place, place, new List<Field>()));
            var items = existing.Content as List<Field> ?? throw Duplicate(existing, place);
            items.Add(Field.NewTable(name, place));
            return items[^1];
        }

        existing ??= Add(parent, Field.NewTable(name, place));
        return existing.Content is OrderedDictionary<string, Field> && headed.Add(existing)
            ? existing
            : throw Duplicate(existing, place);
    }

    // Follows a dotted key up to its last part, making the tables on the way.
    private (Field Parent, string Name, Place Place, int Depth) Descend(Field table, KeySyntax key, int depth)
    {
        var part = key.Key!;
        foreach (var next in key.DotKeys)
        {
            CheckDepth(++depth, At(part));
            var child = table[NameOf(part)] ?? Add(table, Field.NewTable(NameOf(part), At(part)));
            table = child.Content is List<Field> and [.., var last] ? last : child;
            part = next.Key!;
        }

        return (table, NameOf(part), At(part), depth);

        static string NameOf(BareKeyOrStringValueSyntax part) =>
            (part is BareKeySyntax bare ? bare.Key?.Text : ((StringValueSyntax)part).Value) ?? "";
    }

    private void ReadPair(Field table, KeyValueSyntax pair, int depth)
    {
        var (parent, name, place, inner) = Descend(table, pair.Key!, depth);
        Add(parent, ReadValue(name, place, pair.Value, inner));
    }

    private Field ReadValue(string name, Place keyPlace, ValueSyntax? value, int depth)
    {
        var place = At(value ?? throw keyPlace.Error($"expected a value for {Hints.Quote(name)}, found none"));
        CheckDepth(depth, place);
        var field = new Field(name, keyPlace, place, value switch
        {
            StringValueSyntax text => text.Value ?? "",
            IntegerValueSyntax whole => whole.Value,
            FloatValueSyntax number => number.Value,
            BooleanValueSyntax flag => flag.Value,
            ArraySyntax array => array.Items.Select(item => ReadValue(name, keyPlace, item.Value, depth + 1)).ToList(),
            InlineTableSyntax => new OrderedDictionary<string, Field>(),
            _ => null,
        });
        if (value is InlineTableSyntax table)
        {
            headed.Add(field);
            foreach (var item in table.Items)
            {
                ReadPair(field, item.KeyValue!, depth + 1);
            }
        }

        return field;
    }

    private Place At(SyntaxNode node) => new(source, node.Span.Offset);
}

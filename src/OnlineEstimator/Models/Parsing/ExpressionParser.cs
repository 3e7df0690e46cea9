using System.Globalization;
using Superpower;
using Superpower.Model;
using Superpower.Parsers;
using static OnlineSme.Models.Parsing.Expression;

namespace OnlineSme.Models.Parsing;

/// <summary>Parses the expressions of one file, with Python's precedence.</summary>
internal sealed class ExpressionParser
{
    private readonly TokenListParser<Symbol, Expression> grammar;

    // The place in the file of each character of the string being parsed.
    private Func<int, Place> locate = _ => default;

    public ExpressionParser()
    {
        TokenListParser<Symbol, Expression>? sum = null;
        var inner = Parse.Ref(() => sum!);
        var name = Token.EqualTo(Symbol.Name).Select(token => new Name(At(token), token.ToStringValue()));
        var arguments = Token.EqualTo(Symbol.Open).IgnoreThen(Items(inner, Symbol.Close)).Select(items => (Expression[]?)items);
        var primary = Parse.OneOf(
            Token.EqualTo(Symbol.Number).Select(ReadNumber),
            name.Then(n => arguments.OptionalOrDefault().Select(items => items is null ? (Expression)n : new Call(n, items))),
            inner.Between(Token.EqualTo(Symbol.Open), Token.EqualTo(Symbol.Close)),
            Token.EqualTo(Symbol.OpenList)
                .Then(open => Items(inner, Symbol.CloseList).Select(items => (Expression)new Brackets(At(open), items))));
        var method = name.Between(Token.Sequence(Symbol.Dot), Token.Sequence(Symbol.Open, Symbol.Close));
        var postfix = primary.Then(x => method.Many().Select(methods => methods.Length == 0 ? x : new Methods(x, methods)));
        var sign = Token.EqualTo(Symbol.Plus).Or(Token.EqualTo(Symbol.Minus));
        var signed = sign.Many().Then(signs => postfix.Select(
            x => new Link(signs.Length == 0 ? x.Place : At(signs[0]), signs.Count(s => s.Kind == Symbol.Minus) % 2 == 1, x)));
        var power = Run(ChainKind.Power, signed, Token.EqualTo(Symbol.Power).Then(op => signed.Select(x => x with { Place = At(op) })));
        var product = LeftToRight(ChainKind.Product, power, Token.EqualTo(Symbol.Times).Or(Token.EqualTo(Symbol.Divide)));
        sum = LeftToRight(ChainKind.Sum, product, sign);
        grammar = sum.AtEnd();
    }

    /// <summary>Reads a number, an expression in a string, or a matrix written as a TOML array of these.</summary>
    public Expression Read(Field field) => field.Content switch
    {
        long or double => new Number(field.Place, field.Number()),
        List<Field> items => new Brackets(field.Place, [.. items.Select(Read)]),
        string text => Read(text, Locator(field.Place, text)),
        _ => throw field.Expected("a number or an expression in quotes"),
    };

    // A list up to its closing bracket; a comma may follow the last item.
    private static TokenListParser<Symbol, Expression[]> Items(TokenListParser<Symbol, Expression> item, Symbol close) =>
        item.ManyDelimitedBy(Token.EqualTo(Symbol.Comma), Token.EqualTo(close));

    private static TokenListParser<Symbol, Expression> Run(
        ChainKind kind, TokenListParser<Symbol, Link> first, TokenListParser<Symbol, Link> next)
    {
        var rest = next.Many();
        return first.Then(head => rest.Select(tail => tail.Length == 0 && !head.Inverse ? head.Operand : new Chain(kind, [head, .. tail])));
    }

    // Where escapes make the string differ from its spelling in the file, the places are those of its opening quote.
    private static Func<int, Place> Locator(Place quote, string text)
    {
        var rest = quote.Source.Text.AsSpan(quote.Offset);
        int skip = rest.StartsWith("\"\"\"") || rest.StartsWith("'''") ? (rest[3..].StartsWith('\n') ? 4 : 3) : 1;
        int verbatim = rest[skip..].CommonPrefixLength(text);
        return index => index <= verbatim ? quote with { Offset = quote.Offset + skip + index } : quote;
    }

    private TokenListParser<Symbol, Expression> LeftToRight(
        ChainKind kind, TokenListParser<Symbol, Expression> operand, TokenListParser<Symbol, Token<Symbol>> separator) => Run(
            kind,
            operand.Select(x => new Link(x.Place, false, x)),
            separator.Then(op => operand.Select(x => new Link(At(op), op.Kind is Symbol.Minus or Symbol.Divide, x))));

    private Place At(Token<Symbol> token) => locate(token.Position.Absolute);

    private Expression ReadNumber(Token<Symbol> token)
    {
        string text = token.ToStringValue(), digits = text.TrimEnd('j', 'J');
        double value = double.Parse(digits.Replace("_", "", StringComparison.Ordinal), CultureInfo.InvariantCulture);
        return double.IsFinite(value)
            ? new Number(At(token), value, digits != text)
            : throw At(token).Error($"expected a finite number, found {Hints.Quote(text)}");
    }

    private Expression Read(string text, Func<int, Place> locator)
    {
        locate = locator;
        var tokens = ExpressionTokenizer.Split(text);
        CheckTokens(tokens);
        var result = grammar.TryParse(new TokenList<Symbol>(tokens));
        return result.HasValue ? result.Value : throw Unexpected(text, tokens, result.Remainder.Position);
    }

    // Runs before the grammar, which recurses once for each open bracket.
    private void CheckTokens(Token<Symbol>[] tokens)
    {
        var open = new Stack<Token<Symbol>>();
        for (int i = 0; i < tokens.Length; i++)
        {
            var token = tokens[i];
            string text = token.ToStringValue();
            switch (token.Kind)
            {
                case Symbol.Other:
                    string hint = text == "@" ? "; operators multiply with *" : Hints.Typography(text[0]);
                    throw At(token).Error($"expected a number, a name or an operator, found {Hints.Quote(text)}{hint}");
                case Symbol.Name when text is "np" or "numpy" or "math" or "qt" or "qutip" or "dq"
                    && tokens.AsSpan(i + 1) is [{ Kind: Symbol.Dot }, var member, ..] && member.ToStringValue() is not ("dag" or "unit"):
                    throw At(token).Error($"found the prefix '{text}.'; write {Hints.Quote(member.ToStringValue())} without it");
                case Symbol.Open or Symbol.OpenList when open.Count == ModelLimits.Nesting:
                    throw At(token).Error($"brackets nest deeper than the limit of {ModelLimits.Nesting}");
                case Symbol.Open or Symbol.OpenList:
                    open.Push(token);
                    break;
                case Symbol.Close or Symbol.CloseList:
                    if (!open.TryPop(out var opener) || (opener.Kind == Symbol.Open) != (token.Kind == Symbol.Close))
                    {
                        throw At(token).Error($"found '{text}' without its opening bracket");
                    }

                    break;
            }
        }

        if (open.TryPop(out var unclosed))
        {
            throw At(unclosed).Error($"expected a closing bracket for this '{unclosed.ToStringValue()}', found the end of the expression");
        }
    }

    private ModelException Unexpected(string text, Token<Symbol>[] tokens, int index)
    {
        var (previous, current) = (tokens.ElementAtOrDefault(index - 1).Kind, tokens.ElementAtOrDefault(index));
        int offset = current.HasValue ? current.Position.Absolute : text.Length;
        bool inMethod = tokens.Take(index).TakeLast(3).Select(token => token.Kind).ToArray()
            is [.., Symbol.Dot] or [.., Symbol.Dot, Symbol.Name] or [Symbol.Dot, Symbol.Name, Symbol.Open];
        bool afterValue = !inMethod && previous is Symbol.Number or Symbol.Name or Symbol.Close or Symbol.CloseList;
        string expected = inMethod ? ".dag() or .unit()" : afterValue ? "an operator" : "a number, a name or a bracket";
        string found = current.HasValue ? Hints.Quote(current.ToStringValue()) : "the end of the expression";
        string hint = Hints.IsCommaBetweenDigits(text, offset) ? Hints.DecimalComma
            : previous == Symbol.Number && found == "'i'" ? "; an imaginary number is written as 2j"
            : afterValue && current.Kind is Symbol.Name or Symbol.Number or Symbol.Open ? "; a product needs its *"
            : "";
        return locate(offset).Error($"expected {expected}, found {found}{hint}");
    }
}

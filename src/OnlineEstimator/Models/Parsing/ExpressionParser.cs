using System.Globalization;
using OnlineSme.Models.Compilation;
using Superpower;
using Superpower.Model;
using Superpower.Parsers;
using static OnlineSme.Models.Parsing.Expression;

namespace OnlineSme.Models.Parsing;

/// <summary>Parses the expressions of one file, with Python's precedence.</summary>
/// <remarks>
/// Brackets are parsed from the inside out, and the grammar sees each finished pair as empty. A recursive grammar would take
/// 16 kB of stack for each level, and overflow a small one within the nesting limit.
/// </remarks>
internal sealed class ExpressionParser
{
    private readonly TokenListParser<Symbol, Expression> whole;
    private readonly TokenListParser<Symbol, Expression[]> bracketed;

    // What each pair of brackets holds, by the position of its opening one.
    private readonly Dictionary<int, Expression[]> contents = [];

    // The place in the file of each character of the string being parsed.
    private Func<int, Place> locate = _ => default;

    public ExpressionParser()
    {
        var name = Token.EqualTo(Symbol.Name).Select(token => new Name(At(token), token.ToStringValue()));
        var round = Token.Sequence(Symbol.Open, Symbol.Close).Select(pair => pair[0]);
        var square = Token.Sequence(Symbol.OpenList, Symbol.CloseList).Select(pair => pair[0]);
        var arguments = round.Optional();
        var primary = Parse.OneOf(
            Token.EqualTo(Symbol.Number).Select(ReadNumber),
            Token.EqualTo(Symbol.Word).Select(token => (Expression)new Word(At(token), token.ToStringValue()[1..^1])),
            name.Then(x => arguments.Select(open => open is null ? (Expression)x : new Call(x, Inside(open.Value)))),
            round.Select(ReadGroup),
            square.Select(open => (Expression)new Brackets(At(open), Inside(open))));
        var methods = Token.EqualTo(Symbol.Dot).IgnoreThen(name).Then(x => round.Select(open => ReadMethod(x, open))).Many();
        var postfix = primary.Then(x => methods.Select(calls => calls.Length == 0 ? x : new Methods(x, calls)));
        var sign = Token.EqualTo(Symbol.Plus).Or(Token.EqualTo(Symbol.Minus));
        var signed = sign.Many().Then(signs => postfix.Select(
            x => new Link(signs.Length == 0 ? x.Place : At(signs[0]), signs.Count(s => s.Kind == Symbol.Minus) % 2 == 1, x)));
        var exponent = Token.EqualTo(Symbol.Power).Then(op => signed.Select(x => x with { Place = At(op) }));
        var power = Run(ChainKind.Power, signed, exponent);
        var product = LeftToRight(ChainKind.Product, power, Token.EqualTo(Symbol.Times).Or(Token.EqualTo(Symbol.Divide)));
        var sum = LeftToRight(ChainKind.Sum, product, sign);
        whole = sum.AtEnd();
        bracketed =
            sum.ManyDelimitedBy(Token.EqualTo(Symbol.Comma), Token.EqualTo(Symbol.Close).Or(Token.EqualTo(Symbol.CloseList)));
    }

    /// <summary>Reads a number, an expression in a string, or a matrix written as a TOML array of these.</summary>
    public Expression Read(Field field) => field.Content switch
    {
        long or double => new Number(field.Place, field.Number()),
        List<Field> items => new Brackets(field.Place, [.. items.Select(Read)]),
        string text => Read(text, field.Place),
        _ => throw field.Expected("a number or an expression in quotes"),
    };

    private static TokenListParser<Symbol, Expression> Run(
        ChainKind kind, TokenListParser<Symbol, Link> first, TokenListParser<Symbol, Link> next)
    {
        var rest = next.Many();
        return first.Then(head => rest.Select(
            tail => tail.Length == 0 && !head.Inverse ? head.Operand : new Chain(kind, [head, .. tail])));
    }

    private TokenListParser<Symbol, Expression> LeftToRight(
        ChainKind kind, TokenListParser<Symbol, Expression> operand, TokenListParser<Symbol, Token<Symbol>> separator) => Run(
            kind,
            operand.Select(x => new Link(x.Place, false, x)),
            separator.Then(op => operand.Select(x => new Link(At(op), op.Kind is Symbol.Minus or Symbol.Divide, x))));

    private Place At(Token<Symbol> token) => locate(token.Position.Absolute);

    private Expression[] Inside(Token<Symbol> open) => contents[open.Position.Absolute];

    private Expression ReadNumber(Token<Symbol> token)
    {
        string text = token.ToStringValue(), digits = text.TrimEnd('j', 'J');
        double value = double.Parse(digits.Replace("_", "", StringComparison.Ordinal), CultureInfo.InvariantCulture);
        return double.IsFinite(value)
            ? new Number(At(token), value, digits != text)
            : throw At(token).Error($"expected a finite number, found {Hints.Quote(text)}");
    }

    private Expression ReadGroup(Token<Symbol> open) => Inside(open) is [var only]
        ? only
        : throw At(open).Error($"expected one value in these brackets, found {Inside(open).Length}{Hints.Commas(Inside(open))}");

    private Name ReadMethod(Name method, Token<Symbol> open) =>
        Inside(open) is [] ? method : throw At(open).Error($"expected a method such as .dag(), found one with arguments");

    private Expression Read(string text, Place quote)
    {
        int[] offsets = TomlStrings.Offsets(quote, text.Length);
        locate = index => quote with { Offset = offsets[index] };
        contents.Clear();
        var tokens = ExpressionTokenizer.Split(text);
        var enclosing = new Stack<List<Token<Symbol>>>();
        var level = new List<Token<Symbol>>();
        foreach (var (index, token) in tokens.Index())
        {
            CheckToken(token, tokens.AsSpan(index + 1));
            level.Add(token);
            if (token.Kind is Symbol.Open or Symbol.OpenList)
            {
                enclosing.Push(level);
                level = enclosing.Count <= ModelLimits.Nesting
                    ? []
                    : throw At(token).Error($"brackets nest deeper than the limit of {ModelLimits.Nesting}");
            }
            else if (token.Kind is Symbol.Close or Symbol.CloseList)
            {
                if (!enclosing.TryPop(out var outer) || (outer[^1].Kind == Symbol.Open) != (token.Kind == Symbol.Close))
                {
                    throw At(token).Error($"found '{token.ToStringValue()}' without its opening bracket");
                }

                if (level is [_, .., { Kind: Symbol.Comma }, _])
                {
                    level.RemoveAt(level.Count - 2);
                }

                contents[outer[^1].Position.Absolute] = Match(bracketed, text, level);
                (level = outer).Add(token);
            }
        }

        return enclosing.TryPop(out var unclosed)
            ? throw At(unclosed[^1]).Error($"expected a closing bracket for this one, found the end of the expression")
            : Match(whole, text, level);
    }

    private void CheckToken(Token<Symbol> token, ReadOnlySpan<Token<Symbol>> following)
    {
        if (token.Kind == Symbol.Other)
        {
            string text = token.ToStringValue();
            string hint = text == "@" ? "; operators multiply with *"
                : text == "=" ? "; arguments go by position, without their names"
                : Hints.Typography(text[0]);
            throw At(token).Error($"expected a number, a name or an operator, found {Hints.Quote(text)}{hint}");
        }

        if (following is [{ Kind: Symbol.Dot }, var member, .. var rest]
            && !(Functions.Methods.Contains(member.ToStringValue()) && rest is [_, { Kind: Symbol.Close }, ..])
            && token.ToStringValue() is ("np" or "numpy" or "math" or "qt" or "qutip" or "dq") and var prefix)
        {
            throw At(token).Error($"found the prefix '{prefix}.'; write {Hints.Quote(member.ToStringValue())} without it");
        }
    }

    private T Match<T>(TokenListParser<Symbol, T> grammar, string text, List<Token<Symbol>> tokens)
    {
        var result = grammar.TryParse(new TokenList<Symbol>([.. tokens]));
        if (result.HasValue)
        {
            return result.Value;
        }

        int index = result.Remainder.Position;
        var (previous, current) = (tokens.ElementAtOrDefault(index - 1).Kind, tokens.ElementAtOrDefault(index));
        int offset = current.HasValue ? current.Position.Absolute : text.Length;
        bool inMethod = previous == Symbol.Dot
            || (previous == Symbol.Name && tokens.ElementAtOrDefault(index - 2).Kind == Symbol.Dot);
        bool afterValue = !inMethod
            && previous is Symbol.Number or Symbol.Name or Symbol.Word or Symbol.Close or Symbol.CloseList;
        string expected = inMethod ? "a method such as .dag()" : afterValue ? "an operator" : "a number, a name or a bracket";
        string found = current.HasValue ? Hints.Quote(current.ToStringValue()) : "the end of the expression";
        string hint = Hints.IsCommaBetweenDigits(text, offset) ? Hints.DecimalComma
            : previous == Symbol.Number && found == "'i'" ? "; an imaginary number is written as 2j"
            : afterValue && current.Kind is Symbol.Name or Symbol.Number or Symbol.Open ? "; a product needs its *"
            : "";
        throw locate(offset).Error($"expected {expected}, found {found}{hint}");
    }
}

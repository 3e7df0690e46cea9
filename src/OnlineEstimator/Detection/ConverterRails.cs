namespace OnlineSme.Detection;

/// <summary>
/// Learns from one column's counts where its converter's range ends, which may be well inside that of their type.
/// </summary>
/// <remarks>
/// A code is the lowest bit that any count has set. The rails that fit all counts so far are 2^k less a code above, and
/// -2^k or 0 below. One shot cannot tell such a rail from a chance extreme, so evidence is gathered over the run, in bits.
///
/// At the top of the word, n counts whose s low bits are all zero give n s bits.
///
/// Elsewhere clipping piles counts up on the rail. Each arrival there gives 2 bits, each count in the 4 codes inside it takes
/// 1, and a count beyond it ends the matter. Without clipping, 2^evidence is thus multiplied on average by
/// 1 + 3 P(rail) - P(inside) / 2 - P(beyond), which is at most 1 for Gaussian noise of 2.5 codes or more around any mean.
/// By Ville's inequality it then reaches 2^30 with a chance below 1e-9, however long the run.
/// </remarks>
/// <param name="type">The ends of the integer type.</param>
internal sealed class ConverterRails((double Low, double High) type)
{
    private const int EnoughEvidence = 30, BitsPerArrival = 2, InnerCodes = 4;
    private const int FewestBits = 8;

    // Counts that hardly move, such as those of photons, are no digitised noise.
    private const int LeastSpread = 32;

    private readonly int _mostShift = Math.Min(Math.ILogB(type.High - type.Low + 1), 32) - FewestBits;
    private Extent _seen = new(double.PositiveInfinity, double.NegativeInfinity, 0);
    private long _count;
    private int _shift;
    private Rail _bottom;
    private Rail _top;

    /// <summary>Takes in the column's kept counts in the next row. True if one is on a rail. A hot path.</summary>
    public bool Add<T>(ReadOnlySpan<T> counts)
        where T : unmanaged, INumber<T>
    {
        if (Extent.Of(counts) is not { } row)
        {
            return TouchesType(counts);
        }

        // A row of zeros was never recorded, and tells nothing.
        bool clipped = row.Least <= type.Low || row.Greatest >= type.High;
        if (row.Bits == 0)
        {
            return clipped;
        }

        _count += counts.Length;
        if (row.Least < _seen.Least || row.Greatest > _seen.Greatest || (row.Bits & ~_seen.Bits) != 0)
        {
            Widen(row);
        }

        bool topOfWord = _top.Level + _top.Code > type.High;
        clipped |= topOfWord
            ? row.Greatest == _top.Level && _count * _shift >= EnoughEvidence
            : IsOn(ref _top, row.Greatest, counts);
        return (_bottom.Level > type.Low && IsOn(ref _bottom, row.Least, counts)) || clipped;
    }

    private static double PowerOfTwoFrom(double least) => BitOperations.RoundUpToPowerOf2((ulong)least);

    private bool TouchesType<T>(ReadOnlySpan<T> counts)
        where T : unmanaged, INumber<T>
    {
        foreach (T count in counts)
        {
            if (double.CreateTruncating(count) is var value && (value <= type.Low || value >= type.High))
            {
                return true;
            }
        }

        return false;
    }

    private void Widen(Extent row)
    {
        _seen = new(Math.Min(_seen.Least, row.Least), Math.Max(_seen.Greatest, row.Greatest), _seen.Bits | row.Bits);
        _shift = Math.Min(BitOperations.TrailingZeroCount(_seen.Bits), _mostShift);
        double code = 1 << _shift, nearest = code * (1 << (FewestBits - 1));
        _top.MoveTo(PowerOfTwoFrom(Math.Max(nearest, _seen.Greatest + code)) - code, code);
        _bottom.MoveTo(_seen.Least >= 0 ? 0 : -PowerOfTwoFrom(Math.Max(nearest, -_seen.Least)), code);
    }

    private bool IsOn<T>(ref Rail rail, double extreme, ReadOnlySpan<T> counts)
        where T : unmanaged, INumber<T>
    {
        bool near = Math.Abs(extreme - rail.Level) <= InnerCodes * rail.Code;
        if (near && rail.Evidence < EnoughEvidence && _seen.Greatest - _seen.Least >= LeastSpread * rail.Code)
        {
            rail.Weigh(counts);
        }

        return extreme == rail.Level && rail.Evidence >= EnoughEvidence;
    }

    private struct Rail
    {
        public double Level { get; private set; }

        public double Code { get; private set; }

        public long Evidence { get; private set; }

        public void MoveTo(double level, double code)
        {
            Evidence = level == Level && code == Code ? Evidence : 0;
            Level = level;
            Code = code;
        }

        // No count lies beyond the rail, so the range may reach to both sides of it.
        public void Weigh<T>(ReadOnlySpan<T> counts)
            where T : unmanaged, INumber<T>
        {
            T level = T.CreateSaturating(Level);
            T from = T.CreateSaturating(Level - (InnerCodes * Code)), to = T.CreateSaturating(Level + (InnerCodes * Code));
            while (Evidence < EnoughEvidence && counts.IndexOfAnyInRange(from, to) is >= 0 and int next)
            {
                // Equal neighbours count once, as an instrument may repeat its samples.
                counts = counts[next..];
                Evidence += counts[0] == level ? BitsPerArrival : -1;
                int repeats = counts[0] == level ? counts.IndexOfAnyExcept(level) : 1;
                counts = repeats < 0 ? [] : counts[repeats..];
            }
        }
    }
}

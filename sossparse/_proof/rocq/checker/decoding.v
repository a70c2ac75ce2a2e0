(* A proof is written as machine words, which Coq reads far faster than terms. Each word holds three numbers of 20 bits.
   Nothing here needs to be trusted: whatever proof comes out is checked. *)

Definition stream : Type := list Uint63.int.
Definition reader (A : Type) : Type := stream -> A * stream.
Local Notation "'read' a <- r ; k" := (fun s : stream => let (a, s') := r s in k s')
  (at level 200, a name, r at level 100, k at level 200).
Definition give {A} (a : A) : reader A := fun s => (a, s).

Definition word (n : Z) : Uint63.int := Uint63.of_Z n.
Definition unpacked (chunks : list (PArray.array Uint63.int)) : stream :=
  let unit := word 1 in let width := word 20 in let mask := word 1048575 in
  let push w (s : stream) :=
    Uint63.lsr (Uint63.lsr w width) width :: Uint63.land (Uint63.lsr w width) mask :: Uint63.land w mask :: s in
  fold_right (fun chunk rest =>
    snd (Z.iter (Uint63.to_Z (PArray.length chunk))
      (fun '(i, s) => let j := Uint63.sub i unit in (j, push (PArray.get chunk j) s))
      (PArray.length chunk, rest))) [] chunks.

Definition nothing := Eval vm_compute in word 0.
Definition radix := Eval vm_compute in BigN.of_N 1048576.
Definition token : reader Uint63.int := fun s => match s with [] => (nothing, s) | n :: s' => (n, s') end.

Fixpoint to_N (bits : nat) (n : Uint63.int) : N :=
  match bits with
  | S bits' => if Uint63.is_zero n then N0 else
      (if Uint63.is_even n then N.double else N.succ_double) (to_N bits' (Uint63.lsr n (Uint63.succ nothing)))
  | O => N0
  end.
Definition count : reader N := read n <- token; give (to_N 20 n).
Definition index : reader positive := read n <- count; give (N.succ_pos n).

(* A count, and then so many items from the last to the first. *)
Definition several {A} (r : reader A) : reader (list A) :=
  read n <- count; fun s => N.iter n (fun '(l, s) => let (a, s') := r s in (a :: l, s')) ([], s).
Definition optional {A} (r : reader A) : reader (option A) := read l <- several r; give (hd_error l).

(* Twice the count of digits, plus 1 if it is negative; and then the digits. *)
Definition integer : reader bigZ :=
  read head <- count; fun s =>
  let (n, s') := N.iter (N.div2 head)
    (fun '(n, s) => let (d, s') := token s in (BigN.add (BigN.mul n radix) (BigN.N0 d), s')) (BigN.zero, s) in
  (if N.odd head then BigZ.Neg n else BigZ.Pos n, s').
Definition whole : reader bigQ := read n <- integer; give (BigQ.Qz n).
Definition fraction : reader bigQ := read n <- integer; read d <- integer; give (BigQ.Qq n (BigZ.to_N d)).

Definition read_polynomial : reader polynomial :=
  several (read m <- several (read v <- index; read i <- index; give (v, i)); read a <- whole; give (m, a)).

(* The stream itself serves as the fuel of these recursions. *)
Fixpoint read_cone (fuel : stream) : reader cone :=
  match fuel with [] => give (Weight zero) | _ :: fuel' =>
  read kind <- count;
  match kind with
  | 0 => read w <- whole; give (Weight w)
  | 1 => read w <- whole; read p <- read_polynomial; give (Square w p)
  | 2 => read w <- whole; read i <- index; give (Cite w i)
  | 3 => read i <- index; read c <- read_cone fuel'; give (Times i c)
  | 4 => read c <- read_cone fuel'; read d <- read_cone fuel'; give (Plus c d)
  | 5 => read p <- read_polynomial; read i <- index; give (Multiple p i)
  | _ => read w <- whole; read v <- several read_polynomial; read i <- index; give (Form w v i)
  end%N end.

Definition read_step (fuel : stream) (kind : N) : reader step :=
  match kind with
  | 2 => read i <- index; read scale <- fraction; give (Assume i scale)
  | 3 => read p <- read_polynomial; read m <- read_polynomial; read l <- several index; read c <- read_cone fuel;
         give (Claim p m l c)
  | 4 => read i <- index; read a <- optional fraction; read b <- optional fraction; give (Narrow i (a, b))
  | 5 => read i <- index; read n <- count;
         read g <- several (read j <- count; read k <- count; read a <- whole; give (j, k, a));
         read a <- optional fraction; read l <- several fraction; read b <- optional fraction;
         give (Enclose i (N.to_nat n) g a l b)
  | _ => read v <- index; give (Empty v)
  end%N.

Fixpoint read_proof (fuel : stream) : reader proof :=
  match fuel with [] => give Done | _ :: fuel' =>
  read kind <- count;
  match kind with
  | 0 => give Done
  | 1 => read p <- read_polynomial; read wholes <- optional (several index); read first <- read_proof fuel';
         read second <- read_proof fuel'; read joined <- read_polynomial; read rest <- read_proof fuel';
         give (Split p wholes first second joined rest)
  | _ => read one <- read_step fuel kind; read rest <- read_proof fuel'; give (Then one rest)
  end%N end.

(* The words hold the scale of the goal, and then the proof. *)
Definition accepts (premises : tree premise) (words : list (PArray.array Uint63.int)) (a b : expression) : bool :=
  let (scale, s) := fraction (unpacked words) in check premises (fst (read_proof s s)) scale a b.

Theorem accepts_sound (values : tree R) premises words a b :
  accepts premises words a b = true -> all_hold (item 0 values) premises ->
  evaluated (item 0 values) a <= evaluated (item 0 values) b.
Proof. unfold accepts; destruct (fraction _); eauto using check_sound. Qed.
